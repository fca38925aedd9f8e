"""The handle on an installation, its clock, its errors, and who may use it."""
