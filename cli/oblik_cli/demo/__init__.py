"""The demo's invented operator."""
