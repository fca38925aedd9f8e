"""The law, the file formats and the runtime that the services share."""
