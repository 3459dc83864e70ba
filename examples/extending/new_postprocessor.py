"""
A new post-processor
====================

A post-processor takes a result and returns another. This one is a running median along a line,
which removes stripes and keeps faults. Its ``halo`` says how many neighbours on each side it needs.
"""

from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import median_filter

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import Direct
from invframe.postprocessors import Postprocessor
from invframe.priors import Gaussian
from invframe.synthetic import gaussian_noise, make_earth
from invframe.testing import check_postprocessor


@dataclass(frozen=True)
class LateralMedian(Postprocessor):
    """The median of each location and its neighbours."""

    halo: int = 2

    def process(self, result):
        return replace(result, model=median_filter(result.model, 2 * self.halo + 1, axes=0))


# %%
# It is passed to the inversion, or applied to a result afterwards. The check makes sure that it
# leaves its input alone.

earth = make_earth((1, 120), 150)
wavelet = Wavelet.ricker(30, 0.002)
angles = [8, 20, 32]
gathers = earth.seismic([wavelet] * 3, angles)[0]
noise = gaussian_noise(gathers, signal_to_noise=1)
operator = seismic_operator(wavelet, AVO(angles, 150))
misfit = Misfit(L2(), weights=1 / noise.std())
prior = Gaussian.default(earth.background()[0], 0.002)

plain = Inversion(operator, misfit, Direct(), prior).run(gathers + noise)
check_postprocessor(LateralMedian(), plain)
filtered = LateralMedian().process(plain)

truth = earth.model[0]
assert np.linalg.norm(filtered.model - truth) < np.linalg.norm(plain.model - truth)

figure, panels = plt.subplots(1, 3, figsize=(10, 3.5), sharey=True, layout="constrained")
models = {"True": truth, "Trace by trace": plain.model, "With the median": filtered.model}
low, high = np.percentile(np.exp(truth[:, 0]), [1, 99])
for panel, (title, model) in zip(panels, models.items(), strict=True):
    image = panel.imshow(np.exp(model[:, 0]).T, aspect="auto", vmin=low, vmax=high)
    panel.set(title=title, xlabel="Trace")
panels[0].set_ylabel("Sample")
figure.colorbar(image, label="Vp (m/s)")
plt.show()
