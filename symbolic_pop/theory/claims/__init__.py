"""Exact proofs that no point meets a set of conditions."""
