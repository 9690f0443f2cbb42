#!/usr/bin/env python3
"""The Courant limits in src/time/courant.rs: a von Neumann analysis of elements of each degree in one dimension.

Convection is explicit and diffusion implicit. A mode may grow by 0.2 % for each cell that it travels, which the
second-order schemes need as the viscosity vanishes. Needs numpy.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Matrices = NDArray[Any]
Rows = list[list[float]]

PECLET = (1, 2, 5, 10, 20, 40, 100, 1000)
WAVES = 60
GAMMA, ETA = 0.435866521508, 2**-0.5
LAST = [0, 1.208496649176, -0.644363170684, GAMMA]
CARRIED_LAST = [0.308809969977, 0, 1.490563388422, -1.235239879907, GAMMA]
# The explicit rows, the implicit rows and the weights. Esdirk3's first slope is the last one of the step before.
IMEX: dict[str, tuple[Rows, Rows, list[float]]] = {
    "Imex2": ([[], [1]], [[1 - ETA], [2 * ETA - 1, 1 - ETA]], [0.5, 0.5]),
    "Imex3": (
        [[], [GAMMA], [1.243893189, -0.5259599287], [0.6304125582, 0.7865807402, -0.4169932983]],
        [[GAMMA], [0, GAMMA], [0, 0.282066739245, GAMMA], LAST],
        LAST,
    ),
    "Esdirk3": (
        [
            [0.871733043017],
            [0.751933043017, 0.1198],
            [0.807827234393, -0.0557, 0.247872765607],
            [0.582001222392, -0.3408, -0.298501222392, 1.0573],
        ],
        [[GAMMA, GAMMA], [GAMMA, 0, GAMMA], [0.490563388422, 0, 0.07357009007, GAMMA], CARRIED_LAST],
        CARRIED_LAST,
    ),
}
# The weight of the new value, and those of the old ones in the difference and in the extrapolation.
BDF = {"Bdf2": (3 / 2, [2, -1 / 2], [2, -1]), "Bdf3": (11 / 6, [3, -3 / 2, 1 / 3], [3, -3, 1])}


def symbols(degree: int) -> tuple[Matrices, Matrices]:
    """Convection and diffusion on each Fourier mode, which has a value at each node of a cell but the last."""
    points, weights = legendre.leggauss(degree + 1)
    basis = np.linalg.inv(legendre.legvander(-np.cos(np.linspace(0, np.pi, degree + 1)), degree))
    values, slopes = legendre.legval(points, basis), 2 * legendre.legval(points, legendre.legder(basis))
    modes = np.tile(np.eye(degree + 1, degree, dtype=complex), (WAVES, 1, 1))
    modes[:, degree, 0] = np.exp(1j * np.linspace(0.02, np.pi, WAVES))
    mass, carry, spread = (
        modes.conj().transpose(0, 2, 1) @ (test * weights @ trial.T) @ modes
        for test, trial in ((values, values), (values, slopes), (slopes, slopes))
    )
    return np.linalg.solve(mass, carry), np.linalg.solve(mass, spread)


def amplification(scheme: str, carry: Matrices, spread: Matrices) -> float:
    size = carry.shape[-1]
    one = np.eye(size)
    if scheme in IMEX:
        explicit, implicit, weights = IMEX[scheme]
        # The state is the value and the last slope.
        start = np.eye(size, 2 * size) + np.zeros((WAVES, 1, 1))
        slopes: list[Matrices] = [np.eye(size, 2 * size, k=size)] if explicit[0] else []
        for ahead, row in zip(explicit, implicit, strict=True):
            predicted, known = (start + sum(map(np.multiply, a, slopes)) for a in (ahead, row[:-1]))
            stage = np.linalg.solve(one + row[-1] * spread, known - row[-1] * carry @ predicted)
            slopes.append((stage - known) / row[-1])
        step = np.concatenate([start + sum(map(np.multiply, weights, slopes)), slopes[-1]], axis=1)
    else:
        lead, past, guess = BDF[scheme]
        step = np.tile(np.eye(size * len(past), k=-size, dtype=complex), (WAVES, 1, 1))
        for k, (old, ahead_weight) in enumerate(zip(past, guess, strict=True)):
            block = np.linalg.solve(lead * one + spread, old * one - ahead_weight * carry)
            step[:, :size, size * k : size * (k + 1)] = block
    return float(abs(np.linalg.eigvals(step)).max())


def limit(scheme: str, carry: Matrices, spread: Matrices) -> float:
    courant = 0.004
    for growth in (1.25, 1.02):
        while amplification(scheme, growth * courant * carry, growth * courant * spread) < 1 + 2e-3 * min(courant, 1):
            courant *= growth
    return courant


def main() -> None:
    for scheme in (*IMEX, *BDF):
        print(f"Scheme::{scheme} => &[")
        for degree in range(2, 7):
            carry, spread = symbols(degree)
            print(f"    [{', '.join(f'{limit(scheme, carry, spread / peclet):.3f}' for peclet in PECLET)}],")
        print("],")


if __name__ == "__main__":
    main()
