"""Limits, each well above real use. docs/scenarios.md lists them."""

FILE_BYTES = 20_000_000
NAME_LENGTH = 200
GROUPS = 50_000
TRAFFIC = 100_000
TRUNKS = 1_000_000  # in all groups together
ROUTE = 1_000  # choices in one route
WIDTH = 10_000  # trunks that one call holds on a link
LOAD = 1e6  # erlangs, in all
SHORTEST, LONGEST = 1e-9, 1e12  # seconds
CV = 20.0
VARIATION = 3.0
PEAKEDNESS = 100.0
DRAWN_FOR_EACH_CALL = 300  # calls of peaked sources, most of which fall while they are off
SOURCES = 10_000_000
SOURCE_OCCUPANCY = 0.999
STEPS = 10_000
STEP_CELLS = 500_000  # steps of the profiles, times parcels
CALLS = 10**12
REPLICATIONS = 1_000_000
SCAN_CELLS = 10**10  # switch counts, times groups, beyond ten for each call
KEPT_SWITCH_COUNTS = 200_000  # rows of Result.switch_counts
LOGGED_CALLS = 10_000_000

BACKLOG = 2_000_000  # calls waiting, or calls due to retry, in any run
ENDLESS_QUEUE = 100_000  # calls waiting, where they wait without end
ENDLESS_RETRIES = 2_000  # calls due to retry without end, plus...
ENDLESS_RETRY_INTERVALS = 200  # ...the calls that arrive in this many mean retry intervals
TAIL = 5_000_000  # calls that may pass while counted ones are followed to their end, plus ten times the replication
ATTEMPTS = 1_000_000  # by one call
