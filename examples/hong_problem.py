"""The problem of Hong et al.: 241 samples, 8 angles and no noise."""

import numpy as np

from invframe import Wavelet
from invframe.operators import NonlinearAVO, aki_richards
from invframe.spectra import low_pass
from invframe.synthetic import make_logs

TRUTH = make_logs(241)
BACKGROUND = low_pass(TRUTH, 8, 0.002)
FORWARD = NonlinearAVO(Wavelet.ricker(35, 0.002), [0, 6, 11, 17, 23, 29, 34, 40], 241, aki_richards)
DATA = FORWARD.predict(TRUTH)


def relative_misfit(history):
    return np.sqrt(2 * history) / np.linalg.norm(DATA)
