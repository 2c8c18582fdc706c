"""Curves of equilibria, cycles and bifurcations: followed in doubles, certified in balls."""
