"""The directed graph of a sparse matrix, whose entry (i, j) is an edge from j to i."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from math import gcd

from sympy.utilities.iterables import strongly_connected_components

Edges = Collection[tuple[int, int]]


def classes(nodes: Iterable[int], edges: Edges) -> list[list[int]]:
    """The strongly connected classes, each before those that it feeds."""
    inside = list(nodes)
    members = set(inside)
    arcs = [(i, j) for i, j in edges if i in members and j in members]
    return [sorted(part) for part in strongly_connected_components((inside, arcs))]


def sources(nodes: Iterable[int], edges: Edges) -> list[list[int]]:
    """The classes that no other class feeds."""
    parts = classes(nodes, edges)
    home = {node: k for k, part in enumerate(parts) for node in part}
    fed = {home[i] for i, j in edges if i in home and j in home and home[i] != home[j]}
    return [part for k, part in enumerate(parts) if k not in fed]


def distances(starts: Iterable[int], edges: Edges) -> dict[int, int]:
    """The nodes reachable from `starts`, with the length of the shortest path to each."""
    targets = defaultdict(list)
    for i, j in edges:
        targets[j].append(i)
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for node in queue:
        for target in targets[node]:
            if target not in found:
                found[target] = found[node] + 1
                queue.append(target)
    return found


def period(members: Sequence[int], edges: Edges) -> int:
    """The greatest common divisor of the cycle lengths in one class; 0 if it has no cycle."""
    inside = set(members)
    arcs = [(i, j) for i, j in edges if i in inside and j in inside]
    level = distances(members[:1], arcs)
    return gcd(*(level[j] + 1 - level[i] for i, j in arcs))
