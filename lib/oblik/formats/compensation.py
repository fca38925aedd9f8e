"""Public: time-of-use compensation from Python. See docs/compensation.md."""

from oblik.compensation.files import File, Files, compute, output_files

__all__ = ["File", "Files", "compute", "output_files"]
