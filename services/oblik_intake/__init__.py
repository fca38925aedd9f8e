"""The intake: readings from the public topics, a watched folder and a mailbox."""
