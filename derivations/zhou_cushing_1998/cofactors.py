"""The paper's open question: the cofactors s_ii of I - A are positive in every dimension."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import combinations, permutations, product
from math import prod
from typing import Any

from derivations.frame import Finding, Step, claim, judge, step
from derivations.zhou_cushing_1998.ensembles import IRREDUCIBLE, USHER, general, sample
from derivations.zhou_cushing_1998.trials import at_random, gaps, identity

POSITIVE = "s[i, i] > 0"
_Link = tuple[int, int]


def _all_reach(root: int, links: set[_Link], size: int) -> bool:
    """Whether a path along the links (k, l) leads from every class to the root."""
    reached = {root}
    for _ in range(size):
        reached |= {start for start, end in links if end in reached}
    return len(reached) == size


@cache
def irreducible_patterns(size: int) -> list[set[_Link]]:
    """Every way to place the positive entries off the diagonal of an irreducible matrix."""
    places = list(permutations(range(size), 2))
    patterns = (set(c) for count in range(len(places) + 1) for c in combinations(places, count))
    return [p for p in patterns if all(_all_reach(root, p, size) for root in range(size))]


def spanning_trees(root: int, size: int) -> Iterator[set[_Link]]:
    """Each choice of one link out of every other class, such that all paths end at the root."""
    others = [k for k in range(size) if k != root]
    for targets in product(range(size), repeat=size - 1):
        if _all_reach(root, links := set(zip(others, targets, strict=True)), size):
            yield links


def by_patterns(statement: str, size: int) -> Step:
    """A strict inequality, if its terms have one sign and no irreducible pattern kills them all."""
    model, patterns = general(IRREDUCIBLE, size), irreducible_patterns(size)
    names = [symbol.name for symbol in model.x.domain.symbols]
    link_of = {f"b{i}_{j}": (i, j) for i, j in permutations(range(size), 2)}
    outcomes: list[bool | None] = []
    for top, bottom, sign in gaps(statement, model):
        terms = (top * bottom).terms()
        factors = [
            {n for n, power in zip(names, powers, strict=True) if power} for powers, _ in terms
        ]
        needs = [{link_of[name] for name in term if name in link_of} for term in factors]
        signs = {">" if coefficient > 0 else "<" for _, coefficient in terms}
        # Only the x_i and the b_ij have a known sign.
        known = all(name in link_of or name[0] == "x" for term in factors for name in term)
        strict = all(any(need <= pattern for need in needs) for pattern in patterns)
        outcomes.append(signs.pop() in sign if known and strict and len(signs) == 1 else None)
    outcome = False if False in outcomes else all(outcomes) or None
    text = f"`{statement}` for all irreducible models of {size} classes"
    count = f"{len(patterns):,} patterns" if len(patterns) > 1 else "one pattern"
    return step(f"{text}, by the signs of its terms in the {count} of zeros", outcome, "proved")


def _tree_formula(size: int, weight: str) -> bool:
    model = general(IRREDUCIBLE, size)

    def link(k: int, end: int) -> Any:
        entry = re.sub(r"\bl\b", str(end), re.sub(r"\bk\b", str(k), weight))
        ((top, bottom, _),) = gaps(f"{entry} == 0", model)
        return top / bottom

    weights = {pair: link(*pair) for pair in permutations(range(size), 2)}
    return all(
        model.s[i, i].element
        == sum(prod(weights[pair] for pair in tree) for tree in spanning_trees(i, size))
        for i in range(size)
    )


@claim(
    "ZC98-open-sii",
    "After Theorem 1",
    "the paper asks whether irreducibility and a positive equilibrium make every `s[i, i]` "
    "positive when m ≥ 3. They do.",
)
def open_question(statement: str = POSITIVE) -> Finding:
    return judge(
        by_patterns(statement, 4),
        at_random(statement, IRREDUCIBLE, models=sample(IRREDUCIBLE, range(5, 11), 3)),
        note="Proof for every m. Let B and y be A and x without class i. From `Ax = x` we have "
        "`By <= y`, strictly in each row k with `A[k, i] > 0`. A is irreducible, so from every "
        "other row a chain of at most m positive entries leads to column i, and hence "
        "`B^m y < y` in every row. As y is positive, the spectral radius of B is below 1. "
        "So `det(I - tB)` has no zero for `0 <= t <= 1`. It is 1 at t = 0 and `s[i, i]` at t = 1, "
        "which is therefore positive. The evidence label covers the computations alone; "
        "ZC98-trees gives a second proof.",
    )


@claim("ZC98-ex1", "Example 1", "with two classes, the `s[i, i]` are positive.")
def example_1(statement: str = POSITIVE) -> Finding:
    return judge(by_patterns(statement, 2))


@claim(
    "ZC98-ex2",
    "Example 2 and the remark after it",
    "with three classes, and in irreducible Usher models, the `s[i, i]` are positive.",
)
def example_2(statement: str = POSITIVE) -> Finding:
    return judge(by_patterns(statement, 3), at_random(statement, USHER, assume="F[0, m] > 0"))


@claim(
    "ZC98-trees",
    "The cofactors in closed form",
    "`s[i, i]` is a sum over the spanning trees directed to class i, of the product of the weights "
    "of their links (k, l). All cofactors are positive, and together they form a matrix of rank 1.",
)
def tree_formula(
    weight: str = "A[k, l]*x[l]/x[k]", cofactor: str = "kappa*u[i]*x[j]/ux"
) -> Finding:
    outcome = all(_tree_formula(size, weight) for size in range(2, 6))
    return judge(
        step("the sum over trees, for all models of 2 to 5 classes", outcome, "proved"),
        *identity(f"s[i, j] == {cofactor}", IRREDUCIBLE),
        at_random("s[i, j] > 0", IRREDUCIBLE),
        cited="The matrix-tree theorem for directed graphs, for more than 5 classes.",
        note="With `X = diag(x)`, the rows of `X^-1 (I - A) X` sum to zero, so it is the Laplacian "
        "of the graph with these weights, and it has the principal minors of I - A. An "
        "irreducible A has a spanning tree directed to each class, so every sum has a positive "
        "term and no negative one. `kappa` is the derivative of `det(zI - A)` at z = 1.",
    )
