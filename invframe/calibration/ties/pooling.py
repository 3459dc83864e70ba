"""Partial stacks of many angles. Neighbouring angles have correlated errors, so add no evidence."""

import numpy as np

from invframe._support.arrays import Array


def pooled(values: Array, live: Array, most: int) -> tuple[Array, Array]:
    """The means over at most `most` groups of neighbouring angles, and where each has any.

    `values` has shape ``(..., angle, time)`` and `live` has ``(angle, time)``. Dead means are 0.
    """
    angles = len(live)
    groups = min(angles, most)
    members = np.arange(angles) * groups // angles == np.arange(groups)[:, None]
    counts = members.astype(int) @ live
    totals = members.astype(values.dtype) @ np.where(live, values, 0)
    return totals / np.maximum(counts, 1).astype(np.float32), counts > 0
