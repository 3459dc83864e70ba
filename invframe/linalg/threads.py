"""Blocks of locations on as many threads as BLAS would use."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from invframe.covariance import ScaledCovariance
from invframe.operators import LinearModel
from invframe.operators.batched import Composite, Foreign
from invframe.problem import Problem

Item = TypeVar("Item")
Value = TypeVar("Value")

# Fewer blocks do not repay the threads.
_FEWEST_BLOCKS = 4
# BLAS has one limit for the whole process, so only one run at a time may change it.
_CHANGING_THE_LIMIT = threading.Lock()


def on_threads(
    work: Callable[[Item], Value], blocks: Sequence[Item], problem: Problem
) -> list[Value]:
    """Do the `work` on each block of a problem's locations.

    Most of the work is not matrix products, so a thread for each block uses the cores better than
    BLAS does. User-defined parts are never called from two threads, since they may keep state.
    """
    worthwhile = len(blocks) >= _FEWEST_BLOCKS and all(map(_is_built_in, problem.linear_parts))
    if not worthwhile or not _CHANGING_THE_LIMIT.acquire(blocking=False):
        return [work(block) for block in blocks]
    try:
        blas = ThreadpoolController().select(user_api="blas")
        threads = min((library["num_threads"] for library in blas.info()), default=1)
        if threads == 1:
            return [work(block) for block in blocks]
        with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, blocks))
    finally:
        _CHANGING_THE_LIMIT.release()


def _is_built_in(part: Any) -> bool:
    if isinstance(part, Foreign) or not type(part).__module__.startswith("invframe."):
        return False
    if isinstance(part, LinearModel):
        return _is_built_in(part.operator)
    if isinstance(part, ScaledCovariance):
        return _is_built_in(part.covariance)
    return not isinstance(part, Composite) or all(map(_is_built_in, part.parts))
