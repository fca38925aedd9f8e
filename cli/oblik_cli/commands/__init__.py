"""A file for each command: its options and its printing."""
