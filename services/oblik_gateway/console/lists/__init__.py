"""Every list of the console as a file.

A download is the page itself, rendered again with long pages and exact figures, and one list read out of it. So it has
the page's filters, columns, language and rights, and a new list needs no code of its own.
"""
