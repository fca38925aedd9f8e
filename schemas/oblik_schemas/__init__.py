"""What goes in, what is stored and what comes out."""
