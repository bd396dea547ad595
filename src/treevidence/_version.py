__version__ = "0.3.0"

# Raised whenever a seed gives other numbers than before, so that stored estimates are redone.
NUMERICS_VERSION = 3
