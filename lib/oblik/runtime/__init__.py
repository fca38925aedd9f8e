"""The bus, the store and the worker that joins them."""
