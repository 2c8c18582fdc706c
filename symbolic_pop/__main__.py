"""The program: ``symbolic-pop`` and ``python -m symbolic_pop``."""

import atexit
import gc

from symbolic_pop.cli import main


def run() -> None:
    """The command line in a process of its own, which may tune the garbage collector."""
    # Searching sympy and Matplotlib for cycles, as they load and at exit, takes a fifth of a run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    main()


if __name__ == "__main__":
    run()
