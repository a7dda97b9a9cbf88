"""The scenario: read, overridden and checked, in that order."""
