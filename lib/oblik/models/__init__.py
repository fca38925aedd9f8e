"""Each service's tables. One service writes a table; any may read it."""
