"""The layouts of the files that users send."""
