"""Layouts that users have taught: how they are kept, and how a sheet is matched with one."""
