"""The day-ahead forecast: its history, its making, and how well it did."""
