"""Coverage-guided fuzzing of the parsers, which needs atheris. It is not part of the test suite.

Run from the project's root: python tests/tables/fuzz_readers.py CORPUS -max_total_time=600
The first byte of an input chooses the parser. Any exception but InputError is a fault.
"""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["symbolic_pop"]):
    from test_table_layouts import NAMED, TRIPLES, UNNAMED

    from symbolic_pop import InputError, catalogue, loads
    from symbolic_pop.model.catalogue import catalogue_text
    from symbolic_pop.model.decoding import decode
    from symbolic_pop.model.grammar import Scope, parse
    from symbolic_pop.model.projection import read_projection
    from symbolic_pop.model.sources import Content

EXPRESSIONS = [
    "b·exp(−x²)/(1 + 2e-3*y)^0.5",
    "piecewise(f(x), x < 1 and not y > 2, min(1, log(2)))",
]


def read(data):
    kind, data = sum(data[:1]) % 3, data[1:]
    with suppress(InputError):
        if kind == 0:
            parse(decode(data), Scope(functions=["f"]))
        elif kind == 1:
            loads(decode(data))
        else:
            read_projection(Content("table.csv", data), {}).model()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    seeds = (EXPRESSIONS, map(catalogue_text, catalogue()), UNNAMED + NAMED + TRIPLES)
    for kind, texts in enumerate(seeds):
        for k, text in enumerate(texts):
            (corpus / f"seed-{kind}-{k}").write_bytes(bytes([kind]) + text.encode())
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
