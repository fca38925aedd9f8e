"""Backup, restore, rebuild, migration, checks at a start, and locks."""
