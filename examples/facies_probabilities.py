"""
Facies probabilities
====================

If the wells have a facies curve, a run also gives the probability of each facies at every sample.
This generated line has shale, brine sand and limestone, and gas in one sand under the crest.
:doc:`/facies` explains the method.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

from invframe.survey import open_output, run_project, write_demo

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
INTERVAL_MS = 2
GAS = 3
COLOURS = ListedColormap(["grey", "gold", "red", "royalblue"])

# %%
# The project names each well's facies curve, and has this table. Nothing else is needed.
#
# .. code-block:: toml
#
#    [facies]
#    names = {1 = "shale", 2 = "brine sand", 3 = "gas sand", 4 = "limestone"}

with TemporaryDirectory() as folder:
    project = write_demo(folder, shape=(1, 30 if SMALL else 160), facies=True)
    summary = run_project(project, settings={"output.report": False})
    volumes = open_output(Path(folder, "output")).squeeze("inline").load()

# %%
# Can they be trusted?
# --------------------
# Each well is predicted without its own logs. A skill of 0 is that of the wells' proportions, and 1
# is certainty. The miscalibration is the mean gap between a probability and how often it came true.

scores = summary["facies"]
print(f"Skill {scores['skill']:.2f}, miscalibration {scores['miscalibration']:.3f}")

# %%
# The sections
# ------------
# The sum of a probability over time is the expected thickness of that facies.

figure, panels = plt.subplots(
    4, 1, figsize=(8, 10), sharex=True, height_ratios=(2, 2, 2, 1), layout="constrained"
)
ratio_panel, facies_panel, gas_panel, thickness_panel = panels
downwards = {"y": "time", "yincrease": False}
volumes.vpvs.plot.imshow(ax=ratio_panel, cbar_kwargs={"label": "Vp/Vs"}, **downwards)

image = volumes.facies.plot.imshow(
    ax=facies_panel, cmap=COLOURS, vmin=0.5, vmax=4.5, add_colorbar=False, **downwards
)
bar = figure.colorbar(image)
bar.set_ticks(summary["facies"]["codes"], labels=summary["facies"]["names"])

gas = volumes[f"facies_{GAS}"]
gas.plot.imshow(
    ax=gas_panel, cmap="Reds", vmin=0, vmax=1, cbar_kwargs={"label": "Probability"}, **downwards
)
titles = ("Inverted Vp/Vs", "The most likely facies", "Gas sand")
for panel, title in zip(panels[:3], titles, strict=True):
    panel.set(title=title, xlabel="", ylabel="Time (s)")

thickness = INTERVAL_MS * np.sum(gas.values, axis=-1)
thickness_panel.fill_between(volumes.crossline, thickness, color="red")
thickness_panel.set(title="Expected thickness of gas", xlabel="Crossline", ylabel="ms")
plt.show()
