#!/usr/bin/env python3
"""The Courant limits in src/time/limits.rs: a von Neumann analysis of quadratic elements in one dimension.

Convection is explicit and diffusion implicit. A mode may grow by 0.2 % for each cell that it travels, which the
second-order schemes need as the viscosity vanishes. Needs numpy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrices = NDArray[Any]
Rows = list[list[float]]

PECLET = (1, 2, 5, 10, 20, 40, 100, 1000)
GAMMA, ETA = 0.435866521508, 2**-0.5
LAST = [0, 1.208496649176, -0.644363170684, GAMMA]
# The explicit rows, the implicit rows and the weights.
IMEX: dict[str, tuple[Rows, Rows, list[float]]] = {
    "Imex2": ([[], [1]], [[1 - ETA], [2 * ETA - 1, 1 - ETA]], [0.5, 0.5]),
    "Imex3": (
        [[], [GAMMA], [1.243893189, -0.5259599287], [0.6304125582, 0.7865807402, -0.4169932983]],
        [[GAMMA], [0, GAMMA], [0, 0.282066739245, GAMMA], LAST],
        LAST,
    ),
}
# The weight of the new value, and those of the old ones in the difference and in the extrapolation.
BDF = {"Bdf2": (3 / 2, [2, -1 / 2], [2, -1]), "Bdf3": (11 / 6, [3, -3 / 2, 1 / 3], [3, -3, 1])}


def symbol(element: Rows) -> Matrices:
    """An element matrix on each Fourier mode, which has a value at a vertex and one at a midpoint."""
    modes = np.zeros((80, 3, 2), complex)
    modes[:, 0, 0] = modes[:, 1, 1] = 1
    modes[:, 2, 0] = np.exp(1j * np.linspace(0.02, np.pi, 80))
    return np.asarray(modes.conj().transpose(0, 2, 1) @ np.array(element) @ modes)


def amplification(scheme: str, carry: Matrices, spread: Matrices) -> float:
    one = np.eye(2)
    if scheme in IMEX:
        explicit, implicit, weights = IMEX[scheme]
        slopes: list[Matrices] = []
        for ahead, row in zip(explicit, implicit, strict=True):
            predicted, known = (one + sum(map(np.multiply, a, slopes)) for a in (ahead, row[:-1]))
            stage = np.linalg.solve(one + row[-1] * spread, known - row[-1] * carry @ predicted)
            slopes.append((stage - known) / row[-1])
        step = one + sum(map(np.multiply, weights, slopes))
    else:
        lead, past, guess = BDF[scheme]
        step = np.tile(np.eye(2 * len(past), k=-2, dtype=complex), (len(carry), 1, 1))
        for k, (old, ahead_weight) in enumerate(zip(past, guess, strict=True)):
            step[:, :2, 2 * k : 2 * k + 2] = np.linalg.solve(lead * one + spread, old * one - ahead_weight * carry)
    return float(abs(np.linalg.eigvals(step)).max())


def main() -> None:
    mass = symbol([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) / 30
    carry = np.linalg.inv(mass) @ symbol([[-3, 4, -1], [-4, 0, 4], [1, -4, 3]]) / 6
    spread = np.linalg.inv(mass) @ symbol([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / 3
    for scheme in (*IMEX, *BDF):
        limits = []
        for peclet in PECLET:
            courant = 0.02
            while amplification(scheme, courant * carry, courant / peclet * spread) < 1 + 2e-3 * min(courant, 1):
                courant *= 1.03
            limits.append(f"{courant / 1.03:.2f}")
        print(scheme, *limits)


if __name__ == "__main__":
    main()
