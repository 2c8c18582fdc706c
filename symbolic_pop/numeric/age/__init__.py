"""Enclosed and fast numbers for models in continuous age."""
