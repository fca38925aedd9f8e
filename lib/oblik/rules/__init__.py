"""The law as pure functions. Numbers in brackets are items of the Procedure."""
