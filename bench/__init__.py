"""Benchmarks. `python -m bench` runs the pipeline's."""
