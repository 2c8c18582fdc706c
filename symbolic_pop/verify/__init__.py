"""The same quantities from their definitions, in mpmath, by code that shares no derivation."""
