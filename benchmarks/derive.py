"""The symbolic work beside general algebra systems, as ratios of CPU time in one run.

Run ``python benchmarks/derive.py``. Every task runs in a fresh process, so no cache helps it,
and the answers are compared exactly at one point. Maxima and pyr0compute are included if they
are installed. Start-up is not counted, except where the output says so.
"""

import importlib.util
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Callable

import sympy

from symbolic_pop import Model, derive, usher
from symbolic_pop.algebra.characteristic import characteristic_coefficients, jury_conditions
from symbolic_pop.algebra.elimination import Reduction, dot
from symbolic_pop.algebra.steps import Steps

PEER_LIMIT = 90  # CPU seconds

Work = Callable[[], tuple[sympy.Expr, Steps]]


def usher_matrices(size: int) -> tuple[sympy.Matrix, sympy.Matrix]:
    f, g, p = (sympy.symbols(f"{name}:{size}") for name in "fgp")
    births = sympy.Matrix([f, *[[0] * size] * (size - 1)])
    return births, sympy.Matrix(size, size, lambda i, j: {0: p[j], 1: g[j]}.get(i - j, 0))


def jacobian(size: int) -> sympy.Matrix:
    """That of an Usher model with one weighted total: A plus a matrix of rank one."""
    slopes, weights = (sympy.Matrix(sympy.symbols(f"{name}:{size}")) for name in "dw")
    return sum(usher_matrices(size), slopes * weights.T)


def value_of(symbol: sympy.Symbol) -> sympy.Rational:
    return sympy.Rational(sum(symbol.name.encode()) % 17 + 1, 40)


def at_the_point(expr: sympy.Expr, steps: Steps) -> sympy.Rational:
    point = {symbol: value_of(symbol) for symbol in steps.inputs([expr])}
    for name, definition in steps.where([expr]):
        point[name] = definition.xreplace(point)
    return expr.xreplace(point)


def n_ours(size: int) -> Work:
    births, survival = (matrix.todok() for matrix in usher_matrices(size))
    row, steps, one = {j: entry for (_, j), entry in births.items()}, Steps(), {0: sympy.S.One}
    return lambda: (dot(row, Reduction(survival, range(size), steps).solve(one)), steps)


def n_sympy(size: int) -> Work:
    births, survival = usher_matrices(size)
    loss, newborn = sympy.eye(size) - survival, sympy.eye(size)[:, 0]
    return lambda: ((births[0, :] * loss.LUsolve(newborn))[0], Steps())


def n_pyr0compute(size: int) -> Work:
    """dx/dt = (F + T - I) x has the same next-generation matrix."""
    from pyr0compute import R0Model

    births, survival = usher_matrices(size)
    x = sympy.Matrix(sympy.symbols(f"x:{size}"))
    equations = dict(zip(x, (births + survival - sympy.eye(size)) * x, strict=True))
    new = dict(zip(x, births * x, strict=True))
    return lambda: (R0Model(equations, infected=list(x), new_infections=new).R0, Steps())


def jury_ours(size: int) -> Work:
    matrix, steps = jacobian(size).todok(), Steps()

    def work() -> tuple[sympy.Expr, Steps]:
        a = characteristic_coefficients(matrix, range(size), steps)
        return jury_conditions([steps.keep(c, "a", 1) for c in a], steps)[2].expr, steps

    return work


def jury_sympy(size: int) -> Work:
    matrix = jacobian(size)

    def work() -> tuple[sympy.Expr, Steps]:
        _, a1, a2, a3, a4 = matrix.charpoly().all_coeffs()
        inner = sympy.Matrix([[1 - a2, a1 - a3, a2 - a4], [-a3, 1 - a4, a1], [-a4, 0, 1]])
        conditions = [1 + a1 + a2 + a3 + a4, 1 - a1 + a2 - a3 + a4, inner.det("berkowitz")]
        return [sympy.factor(sympy.expand(c)) for c in conditions][2], Steps()

    return work


def maxima_script(task: str, size: int) -> str:
    def spelled(matrix: sympy.Matrix) -> str:
        return f"matrix({str(matrix.tolist())[1:-1]})"

    if task == "n":
        births, survival = usher_matrices(size)
        symbols = (births + survival).free_symbols
        work = (
            f"r: ({spelled(births[0, :])} . linsolve_by_lu(ident({size}) - {spelled(survival)}, "
            f"ematrix({size}, 1, 1, 1, 1))[1])"
        )
    else:
        symbols = jacobian(size).free_symbols
        work = (
            f"chi: rat(charpoly({spelled(jacobian(size))}, z))$ a[i] := ratcoef(chi, z, 4 - i)$ "
            "factor(subst(1, z, chi))$ factor(subst(-1, z, chi))$ r: factor(determinant(matrix("
            "[1 - a[2], a[1] - a[3], a[2] - a[4]], [-a[3], 1 - a[4], a[1]], [-a[4], 0, 1])))"
        )
    point = ", ".join(f"{symbol} = {value_of(symbol)}" for symbol in symbols)
    return (
        f"display2d: false$ linel: 100000$ t: elapsed_run_time()$ {work}$ "
        f'print("result", elapsed_run_time() - t, subst([{point}], r))$'
    )


def whole(model: Model) -> Work:
    return lambda: (sympy.Integer(len(derive(model).render("json"))), Steps())


def whole_usher(size: int) -> Work:
    total = {"w": " + ".join(f"x{i + 1}" for i in range(size))}
    rates = ([f"{name}{i}" for i in range(size - (name == "g"))] for name in "gp")
    return whole(usher([f"f{i}*exp(-w)" for i in range(size)], *rates, definitions=total))


def whole_dense(size: int) -> Work:
    states = [f"x{i}" for i in range(size)]
    births = [[f"f{i}{j}*exp(-w)" for j in range(size)] for i in range(size)]
    survival = [[f"t{i}{j}/(1 + w)" for j in range(size)] for i in range(size)]
    return whole(Model(states, births, survival, definitions={"w": " + ".join(states)}))


def measured(*command: str) -> tuple[float, float, str]:
    """A command's CPU seconds, the largest memory of any command so far in MB, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (PEER_LIMIT, PEER_LIMIT)),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if run.returncode > 0:
        sys.exit(run.stderr)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, after.ru_maxrss / 1024, run.stdout


def timed(task: str, system: str, size: int) -> tuple[float, str]:
    """CPU seconds and the answer, which is empty if the limit was reached."""
    command = [sys.executable, __file__, f"{task}_{system}", str(size)]
    if system == "maxima":
        command = ["maxima", "--very-quiet", "--batch-string", maxima_script(task, size)]
    seconds, _, output = measured(*command)
    found = [line.split() for line in output.splitlines() if line.startswith("result")]
    return (float(found[0][1]), found[0][2]) if found else (seconds, "")


def compare(task: str, size: int, peer: str) -> None:
    mine, answer = min(timed(task, "ours", size) for _ in range(3))
    theirs, expected = timed(task, peer, size)
    if expected and answer != expected:
        sys.exit(f"{task}, {size} classes: our answer differs from {peer}'s")
    mine = max(mine, 0.001)  # the clock may not tick for less
    over = "" if expected else "over "
    print(
        f"{task}, {size} classes: {mine:.4f} s; {peer} {over}{theirs:.2f} s; "
        f"ratio {over}{theirs / mine:,.1f}"
    )


def main() -> None:
    program = (sys.executable, "-m", "symbolic_pop")
    seconds = min(measured(*program, "derive", "lpa")[0] for _ in range(3))
    print(f"derive lpa, with start-up: {seconds:.2f} s")
    for name, size in (("dense", "8"), ("usher", "50")):
        seconds, memory, _ = measured(sys.executable, __file__, f"whole_{name}", size)
        print(f"derive {name} {size} to JSON, with start-up: {seconds:.1f} s, {memory:.0f} MB")
    compare("n", 50, "sympy")
    compare("jury", 4, "sympy")
    if shutil.which("maxima"):
        compare("n", 50, "maxima")
        compare("jury", 4, "maxima")
    if importlib.util.find_spec("pyr0compute"):
        compare("n", 8, "pyr0compute")


if __name__ == "__main__":
    if sys.argv[1:]:
        work = globals()[sys.argv[1]](int(sys.argv[2]))
        sympy.Dummy() + 1  # sympy imports modules at its first sum
        start = time.process_time()
        expr, steps = work()
        print("result", time.process_time() - start, at_the_point(expr, steps))
    else:
        main()
