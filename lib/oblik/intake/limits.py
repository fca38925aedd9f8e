"""How much one file may hold. Past a limit it is refused before it takes memory."""

MIB = 2**20

FILE_BYTES = 2048 * MIB
ROWS = 10_000_000
LINE_CHARACTERS = 100_000
SETTINGS_BYTES = 64 * MIB

# For an archive, with the archives and workbooks inside it.
UNPACKED_BYTES = 4096 * MIB
ARCHIVE_FILES = 100_000
ARCHIVE_DEPTH = 3
# Tables pack about 5 to 1, and tables of zeros 50 to 1. Below the floor any ratio is harmless.
PACKING_RATIO = 300
PACKING_FLOOR_BYTES = 32 * MIB

# A workbook is opened in a process of its own, which may take the floor and so much for each byte of the file.
WORKBOOK_FLOOR_BYTES = 512 * MIB
WORKBOOK_BYTES_PER_BYTE = 100
WORKBOOK_MEMORY_BYTES = 8192 * MIB
WORKBOOK_CPU_SECONDS = 600

# The header is looked for in so many rows, and a file's habits are learnt from so many.
TITLE_ROWS = 50
SAMPLE_ROWS = 2_000
# Totals are checked within so many rows of a table's top. Notes are looked for in so many last bytes of a text file.
LOOKAHEAD_ROWS = 10_000
TAIL_BYTES = 16_384
CHUNK_ROWS = 2_000
# For one table. Further warnings are only counted; rejected rows are always listed.
WARNINGS = 1_000
