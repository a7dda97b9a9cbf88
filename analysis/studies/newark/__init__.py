"""The studies of Newark's routes."""
