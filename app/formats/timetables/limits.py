"""How much an import may hold. Each limit is far above a real timetable, and is tested before the work."""

MIB = 2**20

MAX_FILE_BYTES = 128 * MIB  # all the files together, as they are given
MAX_UNPACKED_BYTES = 512 * MIB  # all that is read out of zip, gzip and Excel files
MAX_FILES = 2_000
MAX_NESTING = 3  # archives within archives
MAX_ROWS = 5_000_000  # of one table
MAX_COLUMNS = 20_000
MAX_CELLS = 20_000_000  # of one spreadsheet or CSV file
MAX_CALLS = 1_000_000  # of the scenario, with its interpolated passes
