"""Makes each site's own graph, and sums the graphs by supplier and day."""
