"""Numbers: formulas as functions, and equilibria enclosed in ball arithmetic."""
