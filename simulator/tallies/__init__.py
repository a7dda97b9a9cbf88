"""Counting what the engines do, and turning the counts into measures with intervals."""
