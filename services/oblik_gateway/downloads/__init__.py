"""Tables as files: the formats, and the rows that the API gives in them."""
