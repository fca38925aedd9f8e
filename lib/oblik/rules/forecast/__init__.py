"""The day-ahead forecast [draft 3.1]."""
