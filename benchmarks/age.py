"""CPU time of `derive` on models in continuous age, at 16 digits, against its goals.

Run it as ``python benchmarks/age.py``. The last column is the share of the goal that was used.
"""

import time

from symbolic_pop import AgeModel, derive, load

GOALS = {1: 5.0, 2: 30.0, 3: 30.0}  # seconds, by the number of species


def model(*rates, max_age="inf"):
    pairs = zip(rates[::2], rates[1::2], strict=True)
    species = {f"P{i}": {"birth": b, "death": d} for i, (b, d) in enumerate(pairs, 1)}
    return AgeModel(species, max_age=max_age)


NAMES = ("age-crowding", "age-finite", "age-maturation", "age-allee", "age-medfly")
MODELS = {name: load(name) for name in (*NAMES, "farkas-counterexample", "age-competition")}
MODELS["singular at both ends"] = model("4*sqrt(a)/(1 + P1)", "(1 + P1)/(3 - a)", max_age=3)
MODELS["three species"] = model(
    *("3*a*exp(-a/4)/(1 + P1 + P2/2)", "1/2 + a*P3/10"),
    *("4*exp(-(a - 2)^2 - P2/2 - P3/5)", "1/5 + a/10 + P1/20"),
    *("2*P1*tanh(a)/(1 + P3)", "1 + P2/10"),
)


def main():
    for name, source in MODELS.items():
        start = time.process_time()
        derive(source, digits=16)
        spent = time.process_time() - start
        print(f"{name:24}{spent:6.1f} s{spent / GOALS[len(source.states)]:7.2f}")


if __name__ == "__main__":
    main()
