"""One Document type, and a renderer for each format."""
