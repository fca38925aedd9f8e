"""The `oblik` command: the one place that wires services together."""
