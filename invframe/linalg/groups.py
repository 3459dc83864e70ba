"""Groups of locations that can share one system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, flat
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class Group:
    """Some locations of a problem: their `rows` in it, and the `problem` of them alone."""

    rows: Array
    problem: Problem


def solve_by_group(groups: Sequence[Group], solve: Callable[[Problem], Result]) -> Result:
    """Solve each group, and put the locations back in their order."""
    if len(groups) == 1:
        return solve(groups[0].problem)
    results = [solve(group.problem) for group in groups]
    return gathered(results, rows=[group.rows for group in groups])


def gathered(results: list[Result], rows: list[Array]) -> Result:
    """The `results`, each at its `rows`, joined with the locations back in their order."""
    return Result.join(results).take(np.argsort(np.concatenate(rows)))


def groups_with_one_system(problem: Problem, most: int) -> list[Group] | None:
    """Groups whose locations each have exactly one system, or None if that takes over `most`.

    A group is a single location, or locations that have one operator, and equal masks and weights.
    """
    if _operators_differ(problem):
        if len(problem) > most:
            return None
        members = [[row] for row in range(len(problem))]
    else:
        members = _rows_by_misfits(problem, most)
    if len(members) > most:
        return None
    return [Group(np.array(rows), _with_one_row(problem.take(np.array(rows)))) for rows in members]


def _operators_differ(problem: Problem) -> bool:
    return any(part.locations is not None for part in problem.linear_parts)


def _rows_by_misfits(problem: Problem, most: int) -> list[list[int]]:
    """The rows that have equal masks and weights. It gives up once there are over `most` sets."""
    arrays = [values for term in problem.misfits for values in (term.mask, term.weights)]
    differing = [values for values in arrays if values is not None and len(values) > 1]
    rows: dict[bytes, list[int]] = {}
    for row in range(len(problem)):
        rows.setdefault(b"".join(values[row].tobytes() for values in differing), []).append(row)
        if len(rows) > most:
            break
    return list(rows.values())


def _with_one_row(problem: Problem) -> Problem:
    """The problem with one row of masks and weights, for locations that all have the same."""
    return replace(problem, misfits=tuple(term.take(slice(1)) for term in problem.misfits))


def groups_by_gaps(problem: Problem) -> list[Group]:
    """The locations with no gap, the dead ones, and the rest, of which only the rest differ."""
    mask = problem.misfits[0].mask
    if mask is None or len(mask) == 1:
        return [Group(np.arange(len(problem)), problem)]
    whole = flat(mask).all(axis=1)
    dead = ~flat(mask).any(axis=1)
    members = [np.flatnonzero(chosen) for chosen in (whole, dead, ~whole & ~dead)]
    return [Group(rows, problem.take(rows)) for rows in members if len(rows)]


def groups_by_location(problem: Problem) -> list[Group]:
    """The rows of each location. There are several where they are its realisations."""
    members = [np.flatnonzero(problem.index == place) for place in np.unique(problem.index)]
    return [Group(rows, problem.take(rows)) for rows in members]
