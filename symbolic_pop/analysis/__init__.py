"""The analyses. Each joins theory, numbers and the verifier, and returns a frozen result."""
