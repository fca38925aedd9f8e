"""Closing a month [chapter 6]."""
