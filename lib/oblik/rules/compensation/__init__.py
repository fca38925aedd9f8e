"""Time-of-use compensation."""

from oblik.rules.compensation.claim import NoClaim

__all__ = ["NoClaim"]
