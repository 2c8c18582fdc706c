"""The analysis `demography`: its numbers, its formulas and its report."""
