"""Setting an installation up, and changing its settings, parties, points, senders and subscriptions."""
