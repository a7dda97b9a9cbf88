"""Prediction methods: each says when it applies to a scenario, and what kind of answer it gives."""
