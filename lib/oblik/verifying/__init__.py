"""A supplier's check of its graphs, from only the events that it was sent."""
