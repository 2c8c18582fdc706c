"""What every paper's package is written with."""

from derivations.frame.findings import Finding, Step, judge, notation, step
from derivations.frame.papers import Drawing, Entry, Paper, claim
from derivations.frame.sampling import fraction, seeded, survival_matrix

__all__ = [
    "Drawing",
    "Entry",
    "Finding",
    "Paper",
    "Step",
    "claim",
    "fraction",
    "judge",
    "notation",
    "seeded",
    "step",
    "survival_matrix",
]
