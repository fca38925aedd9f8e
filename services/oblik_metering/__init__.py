"""Merges readings into channel-days and substitutes missing hours."""
