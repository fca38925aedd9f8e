"""Public: writing makets. See docs/makets.md."""

from oblik.reports.makets import write_maket

__all__ = ["write_maket"]
