"""What a file would change in what is stored."""
