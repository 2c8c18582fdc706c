"""From the table of who invades whom to an outcome in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from symbolic_pop.algebra import graphs
from symbolic_pop.analysis.community.records import Group, Outcome, Verdict
from symbolic_pop.numeric.spectrum import Stability


@dataclass(frozen=True)
class Standing:
    """A long-run state of some species, and whether each absent species invades it."""

    species: Group
    stability: Stability
    invaded_by: Mapping[str, bool | None]


def listed(names: Sequence[str]) -> str:
    """Names as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "no species"


def outcome(group: Group, standings: Sequence[Standing], doubts: Sequence[str]) -> Outcome:
    """The outcome for a group, from the states of its parts. `doubts` say what may be missing."""
    inside = [s for s in standings if set(s.species) <= set(group)]
    attractors = [s for s in inside if s.stability != "unstable" and s.species]
    together = any(s.species == group and s.stability == "stable" for s in attractors)
    edge = [s for s in inside if s.stability != "unstable" and s.species != group]
    closed = [s for s in edge if not any(_answers(s, group))]
    survivors = tuple(dict.fromkeys(s.species for s in closed if s.species))

    def found(verdict: Verdict, reason: str) -> Outcome:
        return Outcome(group, verdict, survivors + (group,) * together, reason)

    for state in closed:
        if None in _answers(state, group) or state.stability == "undecided":
            where = f"a state of {listed(state.species)}" if state.species else "the empty habitat"
            return found("undecided", f"it is not decided whether {where} resists every change")
    for doubt in (*doubts, *_unknown_fates(group, inside)):
        return found("undecided", doubt + "; together they have an attractor" * together)
    threshold = any(not s.species for s in closed)
    allee = "; populations that start too small die out" * threshold
    if not survivors and threshold:
        if together:
            return found("coexistence", f"they persist together{allee}")
        return found("extinction", "no species grows when rare, and none was found to persist")
    if not survivors:
        if cycle := _replacements(group, inside):
            turns = ", ".join(f"({listed(part)})" for part in cycle)
            return found(
                "cyclic replacement",
                f"{turns} replace each other in turn, so invasions alone do not decide whether "
                f"all persist{'; they have a common attractor' * together}",
            )
        common = ", and they have a common attractor" * together
        return found("coexistence", f"wherever some are missing, one of those invades{common}")
    (first, *others) = survivors
    if others or together:
        ends = [f"{listed(part)} alone" for part in survivors] + ["coexistence"] * together
        return found("priority effect", f"the start decides the end: {', or '.join(ends)}{allee}")
    if any(s.species == first and s not in closed for s in attractors):
        reason = f"one attractor of {listed(first)} resists invasion, and another does not"
        return found("priority effect", reason + allee)
    losers = [name for name in group if name not in first]
    verb = "persist" if first[1:] else "persists"
    return found("exclusion", f"{listed(first)} {verb}, and {listed(losers)} cannot invade{allee}")


def _answers(state: Standing, group: Group) -> list[bool | None]:
    return [state.invaded_by.get(name) for name in group if name not in state.species]


def _unknown_fates(group: Group, states: Sequence[Standing]) -> Iterator[str]:
    """The smaller groups that can neither lose a species nor be seen to settle."""
    lasting = [s for s in states if s.stability != "unstable"]
    for size in range(1, len(group)):
        for part in combinations(group, size):
            own = [s for s in lasting if set(s.species) <= set(part)]
            if own and all(any(_answers(s, part)) for s in own):
                yield f"no attractor was found for {listed(part)} alone"


def _replacements(group: Group, states: Sequence[Standing]) -> list[Group]:
    """The groups on a cycle of the invasion graph (Hofbauer & Schreiber 2022), if it has one.

    A state leads to another if the newcomers invade it, and those who are lost cannot return.
    """
    edge = [s for s in states if s.species != group]
    arcs = [
        (i, j)
        for j, old in enumerate(edge)
        for i, new in enumerate(edge)
        if old.species != new.species
        and all(old.invaded_by.get(name) for name in new.species if name not in old.species)
        and not any(new.invaded_by.get(name) for name in old.species if name not in new.species)
    ]
    for part in graphs.classes(range(len(edge)), arcs):
        # With two groups the arcs join different states of each, which is no replacement.
        if len(groups := list(dict.fromkeys(edge[k].species for k in part))) > 2:
            return groups
    return []
