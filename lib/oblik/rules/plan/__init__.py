"""Planned volumes of the distribution service."""
