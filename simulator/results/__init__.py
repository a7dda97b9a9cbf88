"""The result of a run, its warnings and its files."""
