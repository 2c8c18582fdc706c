"""Flip and Neimark–Sacker coefficients from the map's values on a small closed curve.

No derivative beyond the first is taken. A curve through x + εq is bent until the map only turns
it, and the coefficient is read from how the first harmonic then grows with ε.
"""

from symbolic_pop.verify import matrices
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.matrices import Matrix


def _eigenvector(matrix: Matrix, root: Number, reference: Reference) -> list[Number]:
    """By inverse iteration, with length 1."""
    context = reference.context
    vector = [context.sqrt(i + 2) for i in range(len(matrix))]
    for _ in range(4):
        (vector,) = matrices.solve(matrices.shifted(root + reference.step, matrix), [vector])
        length = context.sqrt(context.fsum(abs(v) ** 2 for v in vector))
        vector = [v / length for v in vector]
    return vector


def coefficient(reference: Reference, x: State, flip: bool) -> Number:
    """b or Re d at an equilibrium of one or two classes that is at such a point."""
    context, jacobian = reference.context, reference.jacobian(x)
    root = -context.one
    if not flip:
        cosine = (jacobian[0][0] + jacobian[1][1]) / 2
        root = context.mpc(cosine, context.sqrt(1 - cosine**2))
    q = _eigenvector(jacobian, root, reference)
    p = _eigenvector(matrices.transpose(jacobian), root, reference)
    turns = [context.one, -context.one] if flip else context.unitroots(6)

    def spectrum(modes: dict[int, list[Number]]) -> list[list[Number]]:
        """The harmonics 0, 1 and 2 of the image of the curve that has these."""
        images = []
        for turn in turns:
            terms = [
                [(1 if flip or not k else 2) * (v * turn**k).real for v in mode]
                for k, mode in modes.items()
            ]
            image = reference.update([sum(parts) for parts in zip(x, *terms, strict=True)])
            images.append([after - before for after, before in zip(image, x, strict=True)])
        weights = [[turn**-k / len(turns) for turn in turns] for k in range(3)]
        return [matrices.times(matrices.transpose(images), row) for row in weights]

    def multiplier(size: Number) -> Number:
        modes = {1: [size * v for v in q]}
        plain = spectrum(modes)
        for k in (0,) if flip else (0, 2):
            (modes[k],) = matrices.solve(matrices.shifted(root**k, jacobian), [plain[k]])
        return context.fdot(p, spectrum(modes)[1]) / context.fdot(p, modes[1])

    size = reference.step**0.75 / max(abs(v) / u for v, u in zip(q, x, strict=True))
    change = (multiplier(2 * size) - multiplier(size)) / (3 * size**2)
    return change if flip else (change / root).real
