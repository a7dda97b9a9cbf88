"""What knows nothing of traffic: errors, limits, units, text and files."""
