"""A new post-processor: a running median along a line."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from invframe import Result
from invframe.postprocessors import Postprocessor
from invframe.testing import check_postprocessor


@dataclass(frozen=True)
class LateralMedian(Postprocessor):
    halo: int = 1

    def process(self, result):
        return replace(result, model=median_filter(result.model, 2 * self.halo + 1, axes=0))


line = Result(np.eye(5))
check_postprocessor(LateralMedian(), line)
assert not LateralMedian().process(line).model[1:-1].any()
