"""The results of the papers, for any model: exact expressions, never floats."""
