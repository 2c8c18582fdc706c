"""A program as C that the compiler can vectorise across the table's columns."""

import math

from symbolic_pop.numeric.sweeps.programs import Program

#: Columns in one block.
WIDTH = 128
#: These are left to NumPy's own vector loops, so that they round as NumPy does.
BORROWED = ("exp", "log", "tanh", "power", "expm1", "log1p")

_LONGEST_LOOP = 250  # a compiler's time grows faster than a loop's length
_INLINE = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negative": "-{0}",
    "absolute": "fabs({0})",
    "sqrt": "sqrt({0})",
    "minimum": "({0} < {1}) | ({0} != {0}) ? {0} : {1}",
    "maximum": "({0} > {1}) | ({0} != {0}) ? {0} : {1}",
    "less": "{0} < {1} ? 1.0 : 0.0",
    "less_equal": "{0} <= {1} ? 1.0 : 0.0",
    "equal": "{0} == {1} ? 1.0 : 0.0",
    "select": "{0} != 0.0 ? {1} : {2}",
}
_FRAME = """\
#include <math.h>
#include <stddef.h>
enum { WIDTH = %d, PITCH = WIDTH + 8 };
typedef struct {
  void (*loop)(char **, const ptrdiff_t *, const ptrdiff_t *, void *);
  void *data;
} ufunc;
typedef struct {
  void (*block)(double *, ptrdiff_t, ptrdiff_t, double *, const ufunc *);
  ptrdiff_t times;
} stage;
typedef struct {
  double *table;
  ptrdiff_t stride, columns;
  double *scratch;
  const ufunc *ufuncs;
  const stage *stages;
  ptrdiff_t count;
} job;

void run(const job *j, ptrdiff_t rounds) {
  for (ptrdiff_t at = 0; at < j->columns; at += WIDTH) {
    ptrdiff_t n = j->columns - at < WIDTH ? j->columns - at : WIDTH;
    for (ptrdiff_t r = 0; r < rounds; r++)
      for (const stage *s = j->stages; s < j->stages + j->count; s++)
        for (ptrdiff_t k = 0; k < s->times; k++)
          s->block(j->table + at, j->stride, (n + 7) / 8, j->scratch, j->ufuncs);
  }
}

static void call(const ufunc *f, ptrdiff_t n, double *a, double *b, double *c) {
  static const ptrdiff_t steps[] = {sizeof(double), sizeof(double), sizeof(double)};
  char *arguments[] = {(char *)a, (char *)b, (char *)c};
  f->loop(arguments, &n, steps, f->data);
}

%s
void block(double *t, ptrdiff_t stride, ptrdiff_t vectors, double *s, const ufunc *f) {
%s}
"""
_LOOP = """\
__attribute__((noinline))
static void loop%d(double *t, ptrdiff_t stride, ptrdiff_t vectors, double *restrict s) {
  for (ptrdiff_t at = 0; at < 8 * vectors; at += 8)
#pragma omp simd simdlen(8)
    for (int lane = 0; lane < 8; lane++) {
      const ptrdiff_t i = at + lane;
      %s
    }
}
"""


def _literal(number: float) -> str:
    if math.isfinite(number):
        return f"({number.hex()})"
    return "NAN" if math.isnan(number) else "INFINITY" if number > 0 else "(-INFINITY)"


def _loops(program: Program) -> list[list[int]]:
    """The computed slots in groups. A borrowed function runs after the loop of its group."""
    depth: list[int] = []
    levels: dict[int, list[int]] = {}
    for k, (name, operands, _) in enumerate(program.instructions):
        level = max((depth[slot] for slot in operands), default=0)
        depth.append(level + (name in BORROWED))
        if operands:
            levels.setdefault(level, []).append(k)
    groups = [
        slots[start : start + _LONGEST_LOOP]
        for _, slots in sorted(levels.items())
        for start in range(0, len(slots), _LONGEST_LOOP)
    ]
    if not groups or any(program.instructions[k].name in BORROWED for k in groups[-1]):
        groups.append([])
    return groups


def source(program: Program) -> tuple[str, int]:
    """The text, and how many rows of scratch space it needs."""
    instructions, groups = program.instructions, _loops(program)
    reads = [{slot for k in group for slot in instructions[k].operands} for group in groups]
    reads[-1] |= {slot for _, slot in program.writes}
    last_read = {slot: g for g, slots in enumerate(reads) for slot in slots}
    saved: dict[int, int] = {}

    def scratch(slot: int) -> str:
        return f"{saved.setdefault(slot, len(saved))} * PITCH"

    def fetched(slot: int) -> str:
        name, _, number = instructions[slot]
        if name == "constant":
            return _literal(number)
        return f"t[{int(number)} * stride + i]" if name == "row" else f"s[{scratch(slot)} + i]"

    loops, block = [], []
    for g, group in enumerate(groups):
        lines = [f"const double v{k} = {fetched(k)};" for k in sorted(reads[g] - set(group))]
        stored = {k for k in group if last_read[k] > g and instructions[k].name not in BORROWED}
        block.append(f"  loop{g}(t, stride, vectors, s);\n")
        for k in group:
            name, operands, _ = instructions[k]
            if name in BORROWED:
                stored.update(operands)
                places = ", ".join(f"s + {scratch(slot)}" for slot in (*operands, k, k)[:3])
                block.append(f"  call(f + {BORROWED.index(name)}, 8 * vectors, {places});\n")
            else:
                formula = _INLINE[name].format(*(f"v{slot}" for slot in operands))
                lines.append(f"const double v{k} = {formula};")
        lines += [f"s[{scratch(k)} + i] = v{k};" for k in sorted(stored)]
        if g == len(groups) - 1:
            lines += [f"t[{row} * stride + i] = v{slot};" for row, slot in program.writes]
        loops.append(_LOOP % (g, "\n      ".join(lines)))
    return _FRAME % (WIDTH, "\n".join(loops), "".join(block)), len(saved)
