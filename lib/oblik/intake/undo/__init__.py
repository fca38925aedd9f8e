"""Taking back a file or a request. The tables forget replaced rows, so the work is done from the log of facts."""
