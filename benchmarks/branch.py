"""`branch` on the LPA model over b = 0.1...20, as a user runs it, start-up included.

Run as ``python benchmarks/branch.py``. Each time is the least CPU time of three runs, and its ratio
to that of ``derive lpa`` in the same run. The exit status is 1 if a range of b misses the goal.
"""

import resource
import subprocess
import sys

GOAL_SECONDS = 5
ONE_PARAMETER = (
    "branch lpa --vary b=0.1:20",
    "branch lpa --set mu_a=0.3 --vary b=0.1:20",
    "branch lpa --set mu_a=0.3 --vary b=0.1:20 --format png",
)
OTHERS = (
    "branch tribolium --vary b=0.01:1e10",
    "branch ricker --vary b=0.5:20",
    "branch lpa --vary b=0.5:20 --vary mu_a=0.01:1",
)


def seconds(arguments):
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    times = []
    for _ in range(3):
        before = spent()
        command = [sys.executable, "-m", "symbolic_pop", *arguments.split()]
        subprocess.run(command, check=True, capture_output=True)
        times.append(spent() - before)
    return min(times)


def main():
    unit = seconds("derive lpa")
    print(f"{'derive lpa':58}{unit:5.1f} s")
    missed = False
    for arguments in ONE_PARAMETER + OTHERS:
        taken = seconds(arguments)
        print(f"{arguments:58}{taken:5.1f} s {taken / unit:5.1f}x")
        missed |= arguments in ONE_PARAMETER and taken > GOAL_SECONDS
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
