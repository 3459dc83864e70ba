"""The forward-backward algorithm, for a lag that takes a random walk from block to block."""

import numpy as np

from invframe._support.arrays import Array, ratio

# No score counts as lower than the block's best by more than this, and no probability as less than
# the second. That keeps a walk alive through a block that it cannot match.
_LOWEST_SCORE = -30
_LEAST_PROBABILITY = 1e-20


def forward_backward(scores: Array, steps: Array) -> tuple[Array, Array]:
    """The logarithm of the sum of exp(score) over all walks, and each lag's posterior by block.

    `scores` has shape ``(block, ..., lag)``, and `steps` holds the transition probabilities
    between lags.
    """
    peaks = scores.max(axis=-1, keepdims=True)
    likelihoods = np.exp(np.maximum(scores - peaks, _LOWEST_SCORE), dtype=np.float32)
    likelihoods = likelihoods.reshape(len(scores), -1, len(steps))
    steps = steps.astype(np.float32)
    evidence = peaks.sum(axis=0, dtype=float).ravel()
    posterior = np.empty_like(likelihoods)
    arriving = np.full_like(likelihoods[0], 1 / len(steps))
    for block, likelihood in enumerate(likelihoods):
        present = arriving * likelihood
        total = present.sum(axis=-1)
        posterior[block] = present / total[:, None]
        evidence += np.log(total)
        arriving = posterior[block] @ steps + _LEAST_PROBABILITY

    ahead = np.ones_like(arriving)
    for block in range(len(scores) - 2, -1, -1):
        ahead = (ahead * likelihoods[block + 1]) @ steps.T
        ahead = ahead / ahead.max(axis=-1, keepdims=True) + _LEAST_PROBABILITY
        present = posterior[block] * ahead
        posterior[block] = ratio(present, present.sum(axis=-1, keepdims=True))
    return evidence.reshape(scores.shape[1:-1]), posterior.reshape(scores.shape)
