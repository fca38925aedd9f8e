"""Wiring the services together, supervising them, and running a folder through them."""
