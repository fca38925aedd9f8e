"""Writing tables as Excel, CSV and JSON."""
