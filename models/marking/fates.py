"""From a season's rates to the chance of each fate, with the adjoints.

Arrays of rates are (season, class). Those of fates are (season, class in March, class at the
hunt), and may have one more row, for the young of the year, who start in the smallest class.
Each adjoint takes the derivatives of a function's results and adds to those of its arguments.
"""

import numpy as np

from models.engine.kernel import Cube, Matrix, scalar_kernel


def growth_steps(classes: int) -> list[tuple[int, int]]:
    """The steps (i, j): starting in class i, reach class j, having reached the one below it."""
    return [(i, j) for i in range(classes) for j in range(i + 1, classes)]


@scalar_kernel
def transitions(steps: Matrix, growth: Cube) -> None:
    """Fill growth[t, i, j] from the chance of each of `growth_steps`, (season, step)."""
    seasons, _, classes = growth.shape
    for t in range(seasons):
        step = 0
        for i in range(classes):
            reached = 1.0
            for j in range(i, classes - 1):
                growth[t, i, j] = reached * (1 - steps[t, step])
                reached *= steps[t, step]
                step += 1
            growth[t, i, classes - 1] = reached


@scalar_kernel
def transitions_adjoint(steps: Matrix, growth: Cube, d_growth: Cube, d_steps: Matrix) -> None:
    seasons, _, classes = growth.shape
    for t in range(seasons):
        step = classes * (classes - 1) // 2
        for i in range(classes - 1, -1, -1):
            reached, d_reached = growth[t, i, classes - 1], d_growth[t, i, classes - 1]
            for j in range(classes - 2, i - 1, -1):
                step -= 1
                reached += growth[t, i, j]
                d_steps[t, step] += reached * (d_reached - d_growth[t, i, j])
                d_reached += (1 - steps[t, step]) * (d_growth[t, i, j] - d_reached)


@scalar_kernel
def fates(
    growth: Cube, natural: Matrix, hunting: Matrix, reporting: Matrix, growth_first: bool
) -> tuple[Cube, Cube]:
    """The chances of being alive next March, and of being shot and reported.

    natural, hunting: mortalities, the second among the survivors of the first.
    growth_first: natural mortality is that of the class after growth, not before it.
    """
    seasons, rows, classes = growth.shape
    survive, report = np.zeros(growth.shape, growth.dtype), np.zeros(growth.shape, growth.dtype)
    for t in range(seasons):
        for row in range(rows):
            i = row if row < classes else 0
            for j in range(i, classes):
                october = growth[t, row, j] * (1 - natural[t, j if growth_first else i])
                survive[t, row, j] = october * (1 - hunting[t, j])
                report[t, row, j] = october * hunting[t, j] * reporting[t, j]
    return survive, report


@scalar_kernel
def fates_adjoint(
    growth: Cube,
    natural: Matrix,
    hunting: Matrix,
    reporting: Matrix,
    growth_first: bool,
    d_survive: Cube,
    d_report: Cube,
    d_growth: Cube,
    d_natural: Matrix,
    d_hunting: Matrix,
    d_reporting: Matrix,
) -> None:
    seasons, rows, classes = growth.shape
    for t in range(seasons):
        for row in range(rows):
            i = row if row < classes else 0
            for j in range(i, classes):
                at_risk = j if growth_first else i
                october = growth[t, row, j] * (1 - natural[t, at_risk])
                d_hunted = d_report[t, row, j] * reporting[t, j] - d_survive[t, row, j]
                d_october = d_survive[t, row, j] + d_hunted * hunting[t, j]
                d_growth[t, row, j] += d_october * (1 - natural[t, at_risk])
                d_natural[t, at_risk] -= d_october * growth[t, row, j]
                d_hunting[t, j] += d_hunted * october
                d_reporting[t, j] += d_report[t, row, j] * october * hunting[t, j]
