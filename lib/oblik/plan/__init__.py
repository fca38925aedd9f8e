"""Planned distribution volumes: their inputs, and the plan of an installation."""
