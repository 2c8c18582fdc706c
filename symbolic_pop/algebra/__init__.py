"""Formulas with named steps, and the exact algebra on them. Knows no biology."""
