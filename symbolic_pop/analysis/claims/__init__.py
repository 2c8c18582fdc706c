"""Verdicts on the claims that a user makes about a model."""
