"""Meters as they are: ratios, losses to the boundary, backups, outages and registers."""
