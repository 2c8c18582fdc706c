"""The analyses of models in continuous age."""
