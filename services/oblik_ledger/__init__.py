"""Puts facts in one order, keeps the calendar, and routes facts to their owners."""
