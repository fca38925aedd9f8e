"""Balances each day: inflow, losses, residual and group b."""
