"""The model, its grammar and its readers."""
