"""From a checked scenario to a plan, and to its blocks of calls."""
