"""Time maps, orbits and Lyapunov exponents beside their peers: python benchmarks/sweeps.py

Each contender runs in a new process, held to one core, with an empty cache. Cold is its first
call, which derives and compiles; warm is the best of the later ones. The peers' loops run on a
sample, and their times are scaled up to the whole task, unless --full is given. It needs Linux.
"""

import argparse
import importlib.util
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
import sweep_peers as peers
from sweep_peers import CASES, CLASSES, CROWDING

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
# The contenders are new processes, which inherit these.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

#: Matplotlib lists the fonts once for each machine, which is no part of a command's time.
FONTS = matplotlib.get_cachedir()

SIDE, ORBITS, STEPS, KEEP = 500, 1_000, 10_000, 100
#: The goals for NumPy and for compiled code, on LPA.
GOALS = {
    "map": (100, 300),
    "diagram": (8, 20),
    "orbits": (8, 20),
    "every state": None,
    "largest": (12, 25),
    "spectrum": (10, 20),
}


def model_of(name):
    import symbolic_pop

    if name == "LPA":
        return symbolic_pop.load("lpa")
    states = [f"x{i}" for i in range(CLASSES)]
    births = f"b*({' + '.join(states[3:])})*exp(-{CROWDING}*({' + '.join(states)}))"
    survivors = {after: f"s*{before}" for before, after in pairwise(states)}
    return symbolic_pop.Model(states, births={"x0": births}, survivors=survivors)


def starts_of(case):
    return np.random.default_rng(0).uniform(1, 100, (ORBITS, case.classes))


def ours(task, name, backend):
    """A function that does the whole task."""
    from symbolic_pop.analysis.orbit import orbit
    from symbolic_pop.analysis.stability_map import stability_map

    case, model = CASES[name], model_of(name)
    if task == "map":
        vary = {key: (*ends, SIDE) for key, ends in case.ranges.items()}

        def counts():
            found = stability_map(model, vary, backend=backend)
            return np.array([found.equilibria, found.stable])

        return counts
    model, starts = model.with_values(case.on_orbits), starts_of(case)
    follow = partial(orbit, model, start=starts, steps=STEPS, transient=0, backend=backend)
    if task == "diagram":
        vary = {"b": (*case.diagram, ORBITS)}
        return lambda: follow(vary, start=starts[0], keep=KEEP, exponents=0).states[:, :, 0]
    if task == "orbits":
        return lambda: follow(keep=KEEP, exponents=0).states
    if task == "every state":
        return lambda: follow(keep=STEPS, exponents=0).states[:, -KEEP:].copy()
    return lambda: follow(keep=1, exponents=1 if task == "largest" else case.classes).lyapunov


def peer(task, name, every):
    """A function that does one in `every` rows or orbits of the task."""
    case = CASES[name]
    if task == "map":
        import scipy.optimize  # noqa: F401

        rows, columns = (np.linspace(*ends, SIDE) for ends in case.ranges.values())
        return partial(peers.scipy_rows, case, rows[every // 2 :: every], columns)
    starts = starts_of(case)[every // 2 :: every].copy()
    if task == "by hand":
        from numba import njit

        return partial(njit(peers.lpa_orbits), starts, STEPS, KEEP, *case.on_orbits.values())
    system = peers.pynamicalsys_system(case)
    if task == "diagram":
        values = np.linspace(*case.diagram, ORBITS)[every // 2 :: every].copy()
        start = starts_of(case)[0]
        return partial(peers.pynamicalsys_diagram, system, start, values, STEPS, KEEP)
    if task == "orbits":
        follow = partial(system.trajectory, starts, STEPS, transient_time=STEPS - KEEP)
        return lambda: follow().reshape(len(starts), KEEP, -1)
    if task == "every state":
        whole = partial(system.trajectory, starts, STEPS)
        return lambda: whole().reshape(len(starts), STEPS, -1)[:, -KEEP:].copy()
    count = 1 if task == "largest" else case.classes
    return lambda: np.array(
        [np.ravel(system.lyapunov(x, STEPS, num_exponents=count)) for x in starts]
    )


def clocks():
    """CPU seconds, a compiler's included, and wall seconds."""
    times = os.times()
    children = times.children_user + times.children_system
    return np.array([time.process_time() + children, time.perf_counter()])


#: In a contender's process: its work, and the last answer.
_contender = {}


def _enter(make, cores, cache):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    os.environ.update(XDG_CACHE_HOME=cache, NUMBA_CACHE_DIR=cache)
    _contender["work"] = make()


def _turn():
    before = clocks()
    _contender["answer"] = _contender["work"]()
    return clocks() - before


def _answer():
    return _contender["answer"]


def race(makers, repeats, cores=None):
    """For each contender the answer, then the cold and the warm times.

    They take turns, so that a slow spell of the machine falls on all of them.
    """
    with ExitStack() as stack:
        processes = []
        for make, count in zip(makers, cores or [1] * len(makers), strict=True):
            cache = stack.enter_context(tempfile.TemporaryDirectory())
            process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            stack.enter_context(process).submit(_enter, make, count, cache).result()
            processes.append(process)
        times = np.array(
            [[p.submit(_turn).result() for p in processes] for _ in range(1 + repeats)]
        )
        answers = [process.submit(_answer).result() for process in processes]
    return list(zip(answers, times[0], times[1:].min(axis=0), strict=True))


def check(task, theirs, mine, every):
    """Chaotic orbits part company through rounding, so it is their means that must agree."""
    if task == "map":
        agree = np.array_equal(theirs, mine[:, every // 2 :: every])
    elif task == "diagram":
        agree = np.isclose(theirs.mean(), mine[every // 2 :: every].mean(), rtol=0.01)
    elif task in ("orbits", "every state", "by hand"):
        agree = np.allclose(theirs.mean(axis=(0, 1)), mine.mean(axis=(0, 1)), rtol=0.03)
    else:
        agree = np.allclose(theirs.mean(axis=0), mine.mean(axis=0), rtol=0.01, atol=0.01)
    if not agree:
        sys.exit(f"{task}: the answers differ from the peer's")


def gain(ratios, goal):
    """The ratio of CPU times, and whether it misses the goal."""
    return f"{ratios[0]:.3g}×" + f" (below {goal})" * bool(goal and ratios[0] < goal)


def exponentials():
    """A function that takes LPA's two exponentials for each step of each orbit, and no more."""
    arguments, values = -np.random.default_rng(0).uniform(0, 30, (2, 2 * ORBITS))
    return lambda: all(np.exp(arguments, values) is values for _ in range(STEPS))


def compare(task, name, every, repeats):
    """Print one row, and return the peer's warm times."""
    if task in ("diagram", "orbits", "every state", "by hand"):
        every = 1  # these are quick enough to run whole
    same = "orbits" if task == "by hand" else task
    makers = [partial(ours, same, name, backend) for backend in ("numpy", "compiled")]
    (theirs, cold, warm), *others = race([partial(peer, task, name, every), *makers], repeats)
    cold, warm = cold + warm * (every - 1), warm * every
    cells, answers = [f"{name}, {task}", f"{cold[0]:.3g} / {warm[0]:.3g}"], []
    goals = GOALS.get(task) if name == "LPA" else None
    for k, (mine, first, later) in enumerate(others):
        check(task, theirs, mine, every)
        answers.append(mine)
        gains = [gain(cold / first, None), gain(warm / later, goals and goals[k])]
        cells += [f"{first[0]:.3g} / {later[0]:.3g}", " / ".join(gains)]
    if not np.array_equal(*answers):
        sys.exit(f"{task}: the two back ends differ")
    print(f"| {' | '.join(cells)} |", flush=True)
    return warm


def command(rows, columns, extension):
    """The CPU and wall seconds and the peak megabytes of a whole map command."""
    with tempfile.TemporaryDirectory() as place:
        arguments = [sys.executable, "-m", "symbolic_pop", "map", "lpa"]
        arguments += ["--vary", f"b=0.5:20:{rows}", "--vary", f"mu_a=0.01:1:{columns}"]
        before = clocks()
        process = subprocess.Popen(
            [*arguments, "-o", f"{place}/map.{extension}"],
            cwd=ROOT,
            env=os.environ | {"XDG_CACHE_HOME": place, "MPLCONFIGDIR": FONTS},
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{' '.join(arguments)} failed")
        return clocks() - before, usage.ru_maxrss * 1024 / 1e6


def whole_commands(scipy_times, quick):
    print("\n| map command | CPU s | gain | MB beyond the result |")
    print("|---|---|---|---|")
    for side in (1_000,) if quick else (1_000, 3_163):
        for extension in ("csv", "npz", "png"):
            times, peak = command(side, side, extension)
            ratios = scipy_times * (side / SIDE) ** 2 / times
            beyond = peak - 12 * side**2 / 1e6
            row = f"{times[0]:.3g} | {gain(ratios, 20)} | {beyond:.0f}"
            print(f"| {side:,} × {side:,}, {extension} | {row} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="LPA alone, and small samples")
    size.add_argument("--full", action="store_true", help="run the peers on the whole of each task")
    options = parser.parse_args()
    if importlib.util.find_spec("pynamicalsys") is None:
        sys.exit("the peer is missing: pip install 'symbolic-pop[bench]'")
    every, repeats = (50, 3) if options.quick else (1 if options.full else 20, 8)
    print("Times are CPU seconds. Times and gains are cold / warm.\n")
    print("| task | peer | NumPy | gain | compiled | gain |\n|---|---|---|---|---|---|")
    times = {
        (name, task): compare(task, name, every, repeats)
        for name in (["LPA"] if options.quick else CASES)
        for task in GOALS
    }
    if not options.quick:
        compare("by hand", "LPA", 1, repeats)
    plain = partial(peer, "orbits", "LPA", 1)
    theirs, floor = (warm for *_, warm in race([plain, exponentials], repeats))
    most = gain(theirs / floor, None)
    print(f"\nNumPy's exp alone takes {floor[0]:.3g} s of the LPA orbits: at most {most}.")
    cores = len(os.sched_getaffinity(0))
    make = partial(ours, "spectrum", "LPA", "compiled")
    one, many = (warm[1] for *_, warm in race([make, make], repeats, [1, cores]))
    print(f"The compiled LPA spectrum on {cores} cores: {one / many:.2f}× as fast as on one.")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
    whole_commands(times["LPA", "map"], options.quick)


if __name__ == "__main__":
    main()
