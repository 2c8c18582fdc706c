"""Five papers, reproduced claim by claim with the public interface of symbolic_pop.

Each package here, ``frame`` aside, is one paper and defines its `PAPER`. Run them with
``python -m derivations``.
"""
