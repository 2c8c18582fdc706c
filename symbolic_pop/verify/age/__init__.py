"""The quantities of a model in continuous age, from their definitions."""
