"""Time-of-use compensation: its files and forms."""
