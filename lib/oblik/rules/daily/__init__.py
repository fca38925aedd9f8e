"""From readings to a day's balance [chapters 4 and 5]."""
