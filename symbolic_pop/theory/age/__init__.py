"""Exact results for models in continuous age."""
