"""Read-only views, shared by the API, the console and the commands."""
