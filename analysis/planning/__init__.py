"""Decisions: what call records show, and how many trunks to buy."""
