"""The compiled Metropolis sampler (MCMC) over one trace's sequence of facies.

For the facies f, with a weight s at each time, the logarithm of the posterior is

    Σ s(t) evidence[f(t), t] − ½ ΣΣ s(t) s(u) coupling[f(t), f(u), t − u] + Σ steps[f(t), f(t + 1)]

Every move turns a uniform stretch into another facies, and is as likely to be proposed as its
reverse. `field` holds the evidence less what the present sequence explains of it.
"""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled, inlined

# Unsigned indices need no check for wrapping.
_index = np.uint64
# The fraction of the MCMC iterations that is burn-in. In its first half, beds may also merge away,
# which is not reversible but soon clears the start's false beds.
_BURN_IN = 0.2
# Each iteration proposes one new bed per this many samples.
_SAMPLES_PER_PROPOSAL = 4
# A longer bed is neither made nor changed as a whole.
_LONGEST_BED = 24
# A boundary moves by up to this many samples at once.
_LONGEST_MOVE = 3
# One iteration in this many changes whole beds instead of moving boundaries.
_BED_CHANGE_PERIOD = 7
# A move that lowers the log-posterior by more than this is always rejected.
_LARGEST_DROP = 14.0


@inlined
def _uniform(state: Array) -> float:
    """A uniform random number by xorshift, so that each location has a separate stream."""
    x = state[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    state[0] = x
    return float(np.int64(x >> np.uint64(11))) * 2.0**-53


@inlined
def _is_uniform(facies: Array, first: int, stop: int) -> bool:
    t = first + 1
    while t < stop and facies[t] == facies[first]:
        t += 1
    return t == stop


@inlined
def _change(field: Array, coupling: Array, t: int, old: int, new: int, weight: float) -> None:
    """Bring the field up to date for a change at one time."""
    reach = coupling.shape[2] // 2
    first = max(t - reach, 0)
    for k in range(len(field)):
        for u in range(min(t + reach + 1, field.shape[1]) - first):
            lag = _index(first + u - t + reach)
            field[k, _index(first + u)] -= weight * (coupling[k, new, lag] - coupling[k, old, lag])


@inlined
def _prior(facies: Array, steps: Array, first: int, stop: int, k: int) -> float:
    """The log-prior of a stretch of facies `k`. The last row of `steps` is for the first sample."""
    above = facies[first - 1] if first else len(steps) - 1
    total = steps[above, k] + (stop - first - 1) * steps[k, k]
    if stop < len(facies):
        total += steps[k, facies[stop]]
    return float(total)


@inlined
def _gain(
    field: Array, weights: Array, bends: Array, first: int, stop: int, old: int, new: int
) -> float:
    """The change in log-likelihood, with the stretch's weight taken as that of its middle."""
    gain = 0.0
    for t in range(first, stop):
        gain += weights[t] * (field[new, t] - field[old, t])
    return float(gain - weights[(first + stop) // 2] ** 2 * bends[old, new, stop - first])


@compiled
def _bends(coupling: Array) -> Array:
    """The quadratic term of a change from one facies to another, for each length."""
    kinds = len(coupling)
    reach = coupling.shape[2] // 2
    bends = np.zeros((kinds, kinds, _LONGEST_BED + 1))
    for old in range(kinds):
        for new in range(kinds):
            change_coupling = coupling[new, new] - 2 * coupling[new, old] + coupling[old, old]
            for length in range(1, _LONGEST_BED + 1):
                added = change_coupling[reach : reach + length].sum() - change_coupling[reach] / 2
                bends[old, new, length] = bends[old, new, length - 1] + added
    return bends


@inlined
def _other(current: int, kinds: int, state: Array) -> int:
    return (current + 1 + int((kinds - 1) * _uniform(state))) % kinds


@inlined
def _new_bed(facies: Array, kinds: int, state: Array) -> tuple[int, int, int]:
    """Propose a bed anywhere, as its first sample, stop and facies. An empty one is no move."""
    first = int(len(facies) * _uniform(state))
    stop = min(first + 1 + int(_LONGEST_BED * _uniform(state) ** 2), len(facies))
    if not _is_uniform(facies, first, stop):
        return 0, 0, 0
    return first, stop, _other(facies[first], kinds, state)


@inlined
def _moved_boundary(facies: Array, t: int, length: int) -> tuple[int, int, int]:
    """Propose a boundary move: a stretch from `t`, between two facies, changes to the other."""
    stop = t + length
    if stop >= len(facies) or facies[t - 1] == facies[stop] or not _is_uniform(facies, t, stop):
        return 0, 0, 0
    if facies[t] == facies[stop]:
        return t, stop, facies[t - 1]
    if facies[t] == facies[t - 1]:
        return t, stop, facies[stop]
    return 0, 0, 0


@inlined
def _changed_bed(
    facies: Array, t: int, kinds: int, state: Array, may_merge: bool
) -> tuple[int, int, int]:
    """Propose another facies for the bed that starts at `t`. A merge would not be reversible."""
    if facies[t - 1] == facies[t]:
        return 0, 0, 0
    stop = t + 1
    while stop < len(facies) and facies[stop] == facies[t]:
        stop += 1
    new = _other(facies[t], kinds, state)
    merges = facies[t - 1] == new or (stop < len(facies) and facies[stop] == new)
    if (merges and not may_merge) or stop - t > _LONGEST_BED:
        return 0, 0, 0
    return t, stop, new


@compiled
def _start(
    evidence: Array, weights: Array, coupling: Array, steps: Array, state: Array
) -> tuple[Array, Array]:
    """A draw from the prior, and its field."""
    kinds, samples = evidence.shape
    reach = coupling.shape[2] // 2
    facies = np.empty(samples, np.int64)
    field = evidence.copy()
    for t in range(samples):
        above = facies[t - 1] if t else kinds
        left = _uniform(state) - np.exp(steps[above, 0])
        current = 0
        while left > 0 and current < kinds - 1:
            current += 1
            left -= np.exp(steps[above, current])
        facies[t] = current
        for k in range(kinds):
            for u in range(max(t - reach, 0), min(t + reach + 1, samples)):
                field[k, _index(u)] -= weights[t] * coupling[k, current, _index(reach + u - t)]
    return facies, field


@compiled
def probabilities_of(
    evidence: Array, weights: Array, coupling: Array, steps: Array, seed: Array, sweeps: int
) -> Array:
    """Facies probabilities, shape ``(facies, time)``, from `sweeps` MCMC iterations.

    `seed` holds one unsigned 64-bit number that is not zero.
    """
    kinds, samples = evidence.shape
    state = seed.copy()
    bends = _bends(coupling)
    facies, field = _start(evidence, weights, coupling, steps, state)
    counts = np.zeros((kinds, samples), np.float32)
    burn_in = int(_BURN_IN * sweeps)
    for iteration in range(sweeps):
        length = 1 + iteration % _LONGEST_MOVE
        may_merge = 2 * iteration < burn_in
        for turn in range(1, samples + samples // _SAMPLES_PER_PROPOSAL):
            t = turn if iteration % 2 else samples - turn
            if turn >= samples:
                first, stop, new = _new_bed(facies, kinds, state)
            elif iteration % _BED_CHANGE_PERIOD == 0:
                first, stop, new = _changed_bed(facies, t, kinds, state, may_merge)
            else:
                first, stop, new = _moved_boundary(facies, t, length)
            if first == stop:
                continue
            old = facies[first]
            gain = _gain(field, weights, bends, first, stop, old, new)
            new_prior = _prior(facies, steps, first, stop, new)
            old_prior = _prior(facies, steps, first, stop, old)
            gain += new_prior - old_prior
            if gain > 0 or (gain > -_LARGEST_DROP and _uniform(state) < np.exp(gain)):
                for u in range(first, stop):
                    _change(field, coupling, u, old, new, weights[u])
                    facies[u] = new
        if iteration >= burn_in:
            for u in range(samples):
                counts[facies[u], u] += 1
    return counts / np.float32(sweeps - burn_in)
