"""Interacting species in numbers: the residents' cycles, and an invader's growth among them."""
