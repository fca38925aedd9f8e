"""Takes facts in and serves results over HTTP."""
