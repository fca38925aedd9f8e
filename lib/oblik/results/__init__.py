"""Results in their public form, read from the services' tables."""
