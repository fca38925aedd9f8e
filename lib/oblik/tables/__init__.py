"""Each service's stored tables. One service writes a table; any may read it."""
