"""What the formulas for interacting species must equal."""
