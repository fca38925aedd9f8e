"""From what users send to facts on the bus."""
