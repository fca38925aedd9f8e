"""Keeps sites, their good and bad days, their groups and the shares of group b."""
