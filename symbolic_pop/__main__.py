"""``python -m symbolic_pop``."""

from symbolic_pop.cli import main

if __name__ == "__main__":
    main()
