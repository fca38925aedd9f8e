"""Kyiv days and months, working days, and what is due when."""
