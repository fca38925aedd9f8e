"""What a file says of its values, wherever it says it, and what follows from all of it together."""
