"""Reports: when each is due, its figures, its form and its editions."""
