"""Verified closed forms for structured population models."""
