"""Interacting species: invasion numbers and the coexistence branch, as formulas."""
