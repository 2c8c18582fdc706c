"""The demography of a nonnegative matrix, in balls or in doubles."""
