"""Checking the stored and published figures against a second computation from the facts."""
