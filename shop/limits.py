"""The largest input accepted. All are far above real use and keep a bad file from using up RAM."""

MAX_JOBS = 5_000
MAX_STAGES = 100
MAX_STEPS = 500_000  # of all routes together
MAX_MACHINES = 1_000  # in one stage
MAX_SETUPS = 50_000_000  # stages × jobs², 400 MB as floats
MAX_VALUE = 1e12  # any time or weight
MAX_NAME = 200  # characters
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_SHEETS = 300
MAX_ROWS = 10_000_000  # in one sheet: a list of setups for 1,000 jobs at 10 stages
MAX_COLUMNS = 6_000
MAX_NESTING = 16
MAX_THREADS = 256
