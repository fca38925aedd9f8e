"""A supplier's own check of what it was sent."""
