"""
From SEG-Y and wells to volumes
===============================

This is what ``invframe run`` does, called from Python. The survey is a generated line with six
flaws of field data: attenuation, a phase that varies, residual moveout, uneven gain, drifting
checkshots, and one well whose logs are from elsewhere. Nothing tells the run about any of them.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from invframe.report import plot_tie, plot_wavelets
from invframe.survey import Survey, load_project, open_output, run_project, score_demo, write_demo

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
workplace = TemporaryDirectory()
folder = Path(workplace.name)
shape, samples = ((1, 40), 250) if SMALL else ((1, 240), 800)
project = write_demo(folder, shape, samples, wells=4, flaws="all")

# %%
# Tie the wells
# -------------
# The seismic is conditioned first, and the wells are then tied to it. Each may be shifted and
# stretched. One that ties no better than chance is left out.

calibration = Survey(load_project(project)).calibrate()
tie_figure = plot_tie(calibration, calibration.ties[0])

# %%
# The same fit gives the wavelets. They may vary with angle and time, as far as the wells show it.

wavelet_figure = plot_wavelets(calibration)

# %%
# Invert
# ------
# A run writes SEG-Y volumes, and returns the summary that it stores beside them. We skip the
# report.

summary = run_project(project, settings={"output.report": False})
print(summary["verdict"])
for well in summary["wells"]:
    print(f"{well['name']}: a tie of {well['correlation']:.2f}, use: {well['use']}")

# %%
# Look at the result
# ------------------
# ``open_output`` gives the volumes as an xarray Dataset. The standard deviation varies with
# the rock, the noise and the distance from the wells.

volumes = open_output(summary["folder"]).squeeze("inline")
true_model = np.load(folder / "truth.npz")["model"][0]
true_ip = volumes.ip.copy(data=np.exp(true_model[:, 0] + true_model[:, 2]))

figure, panels = plt.subplots(3, 1, figsize=(9, 9), sharex=True, layout="constrained")
low, high = np.percentile(true_ip / 1e6, [1, 99])
of_impedance = {"vmin": low, "vmax": high, "cbar_kwargs": {"label": "Ip (km/s · g/cm³)"}}
of_spread = {"cmap": "magma_r", "cbar_kwargs": {"label": "Percent of Ip"}}
sections = {
    "True": (true_ip / 1e6, of_impedance),
    "Inverted": (volumes.ip / 1e6, of_impedance),
    "Standard deviation": (100 * volumes.ip_std / volumes.ip, of_spread),
}
for panel, (title, (values, style)) in zip(panels, sections.items(), strict=True):
    values.plot.imshow(ax=panel, y="time", yincrease=False, **style)
    panel.set(title=title, xlabel="", ylabel="Time (s)")
panels[-1].set_xlabel("Crossline")
plt.show()

# %%
# What the corrections gain
# -------------------------
# Only a generated survey can be scored everywhere. An error of 1 is that of a perfect background.

corrections = (
    "inversion.align",
    "inversion.balance",
    "calibration.stretch",
    "calibration.varying_phase",
    "calibration.varying_spectrum",
    "calibration.check_ties",
)
settings = dict.fromkeys([*corrections, "output.report"], False)
run_project(project, output=folder / "uncorrected", settings=settings)
for name, output in (("Corrected", "output"), ("Uncorrected", "uncorrected")):
    errors = score_demo(folder, folder / output)["error"]
    print(f"{name:<13}", ", ".join(f"{key} {error:.2f}" for key, error in errors.items()))
workplace.cleanup()
