"""Groups of locations that can share one system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import Array, flat
from invframe.linalg.normal_equations import NormalEquations
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class Group:
    """Some locations of a problem: their `rows` in it, and the `problem` of them alone."""

    rows: Array
    problem: Problem


def solve_by_group(groups: Sequence[Group], solve: Callable[[Problem], Result]) -> Result:
    """Solve each group, and put the locations back in their order."""
    joined = Result.join([solve(group.problem) for group in groups])
    rows = np.concatenate([group.rows for group in groups])
    return joined.take(np.argsort(rows))


def groups_with_one_system(problem: Problem, most: int) -> list[Group] | None:
    """Groups whose locations each have exactly one system, or None if that takes over `most`.

    A group is a single location, or locations that have the same mask and differ in nothing else.
    """
    if len(problem) <= most:
        members = [[row] for row in range(len(problem))]
    elif _differs_only_in_one_mask(problem):
        members = _rows_by_mask(problem.misfits[0].mask)
    else:
        return None
    if len(members) > most:
        return None
    return [Group(np.array(rows), _with_one_mask(problem.take(np.array(rows)))) for rows in members]


def _differs_only_in_one_mask(problem: Problem) -> bool:
    if len(problem.misfits) > 1 or problem.misfits[0].mask is None:
        return False
    unmasked = replace(problem.misfits[0], mask=None)
    return NormalEquations(replace(problem, misfits=(unmasked,))).uniform


def _rows_by_mask(mask: Array) -> list[list[int]]:
    rows: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(np.packbits(flat(mask), axis=1)):
        rows.setdefault(pattern.tobytes(), []).append(row)
    return list(rows.values())


def _with_one_mask(problem: Problem) -> Problem:
    """The problem with one row of mask, for locations whose masks are all the same."""
    misfits = tuple(
        term if term.mask is None else replace(term, mask=term.mask[:1]) for term in problem.misfits
    )
    return replace(problem, misfits=misfits)


def groups_by_gaps(problem: Problem) -> list[Group]:
    """The locations with no gap, the dead ones, and the rest, of which only the rest differ."""
    mask = problem.misfits[0].mask
    if mask is None or len(mask) == 1:
        return [Group(np.arange(len(problem)), problem)]
    whole = flat(mask).all(axis=1)
    dead = ~flat(mask).any(axis=1)
    members = [np.flatnonzero(chosen) for chosen in (whole, dead, ~whole & ~dead)]
    return [Group(rows, problem.take(rows)) for rows in members if len(rows)]
