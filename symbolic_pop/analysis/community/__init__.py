"""Invasion by another species or by a mutant, and the outcome for a community."""
