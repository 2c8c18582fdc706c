"""`invade` on three species of three stages each, beside `derive lpa`, in CPU seconds.

Run ``python benchmarks/invade.py``. Each task runs in a fresh process, with its start-up counted.
"""

import resource
import subprocess
import sys

from symbolic_pop import Model, community, derive, invade

NAMES = "xyz"
#: The response of births to crowding, the fertility, and whether growth is crowded too.
COMMUNITIES = {
    "Beverton–Holt births": ("1/(1 + {})", 6, False),
    "Ricker births, crowded growth": ("exp(-{})", 6, True),
    "Ricker births, oscillating": ("exp(-{})", 90, False),
}


def three_species(response: str, fertility: int, crowded: bool) -> Model:
    members = {}
    for k, x in enumerate(NAMES):
        total = " + ".join(f"c{x}{y}*({y}2 + {y}3)" for y in NAMES)
        weights = {f"c{x}{y}": 1 if x == y else (2 + k + j) / 20 for j, y in enumerate(NAMES)}
        members[x] = Model(
            [f"{x}1", f"{x}2", f"{x}3"],
            births={f"{x}1": f"b{x}*{x}3*{response.format(f'w{x}')}"},
            survivors={
                f"{x}2": f"g{x}*{x}1" + f"/(1 + {x}1/4)" * crowded,
                f"{x}3": f"h{x}*{x}2 + p{x}*{x}3",
            },
            definitions={f"w{x}": total},
            parameters={f"b{x}": fertility + k, f"g{x}": 0.6, f"h{x}": 0.7, f"p{x}": 0.4}
            | weights
            | {f"{y}{i}": None for y in NAMES if y != x for i in (2, 3)},
        )
    return community(members)


def cpu_seconds(*arguments: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, __file__, *arguments], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    unit = cpu_seconds("lpa")
    print(f"derive lpa: {unit:.2f} s")
    for name in COMMUNITIES:
        for invader, label in (("z", "one invader"), ("", "whole table")):
            seconds = cpu_seconds(name, invader)
            print(f"{name}, {label}: {seconds:.1f} s, {seconds / unit:.1f} times derive lpa")


if __name__ == "__main__":
    if sys.argv[1:] == ["lpa"]:
        derive("lpa").render()
    elif sys.argv[1:]:
        invade(three_species(*COMMUNITIES[sys.argv[1]]), sys.argv[2] or None).render()
    else:
        main()
