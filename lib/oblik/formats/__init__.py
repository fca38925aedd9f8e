"""Public imports. Their code is in `oblik.compensation` and `oblik.reports`."""
