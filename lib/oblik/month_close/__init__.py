"""Closing a month: orders, blockers, the dry run, computing a run, and agreements."""
