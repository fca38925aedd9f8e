"""Keeping settled days in less memory until their month closes."""
