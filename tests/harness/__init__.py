"""Real servers and stacks for the tests and benchmarks."""
