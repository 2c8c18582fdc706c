"""Models in continuous age."""
