"""Where each report's figures come from."""
