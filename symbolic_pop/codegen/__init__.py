"""Formulas as standalone source code: one generator, and one small printer for each language."""
