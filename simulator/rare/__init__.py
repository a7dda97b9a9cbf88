"""Rare losses, by importance sampling in the call source. docs/rare-losses.md explains the method."""
