"""A month of data through real processes, while faults are injected."""
