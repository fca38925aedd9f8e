"""Closes months and produces what is due."""
