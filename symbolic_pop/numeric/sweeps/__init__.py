"""Many parameter values at once, in doubles: orbits, and equilibria over a grid."""
