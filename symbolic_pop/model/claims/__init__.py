"""Claims about a model: how they are written, and what they mean."""
