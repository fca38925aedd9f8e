"""From rows and files to facts."""
