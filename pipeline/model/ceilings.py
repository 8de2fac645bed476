"""The largest models and calculations that we take. `files.limits.enforce` refuses the rest."""

SITES = 50_000_000
MAGNITUDE_BINS = 5_000
LEVELS = 1_000
FORMULA_CHARACTERS = 10_000
MONTE_CARLO_YEARS = 1_000_000_000
SYNTHETIC_EVENTS = 1_000_000_000_000
SAVED_EVENTS = 200_000_000
STORED_BRANCHES = 2_000
SOURCE_VARIANTS = 10_000  # combinations of the branches that act on one source
