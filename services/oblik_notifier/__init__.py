"""Publishes results to their recipients."""
