"""
A new method
============

A method is a function from a ``Setup`` to a ``Result``. The setup holds one chunk of conditioned
gathers, with the wavelets, background, prior and noise that were found at the wells. The method
gets reading, ties, chunks, blind tests and the report for nothing.

From this folder, run it on any project with ``invframe run PROJECT --method new_method:huber``.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

from invframe import Inversion
from invframe.methods import method
from invframe.objectives import Huber
from invframe.optimizers import IRLS
from invframe.survey import compare_methods, write_demo


@method(choices={"threshold": (1.0, 2.0)})
def huber(setup, threshold: float = 1.345):
    """The usual prior with Huber's misfit. Unless its threshold is set, the wells choose it."""
    misfit = setup.misfit(Huber(threshold=threshold))
    inversion = Inversion(setup.operator(), misfit, IRLS(tolerance=0.02), setup.prior())
    return setup.with_uncertainty(setup.run(inversion))


# %%
# ``compare_methods`` scores it at blind wells, beside built-in ones. These data have spikes, which
# ``robust`` also removes before the wells are tied. The guard keeps the comparison from running
# when a project imports this file.

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        project = write_demo(folder, shape=(1, 40), samples=150, spike_rate=0.05)
        ranking = compare_methods(project, ["bayesian", "robust", huber])

    figure, panel = plt.subplots(figsize=(6, 2.2), layout="constrained")
    names = [entry["method"].rpartition(":")[2] for entry in ranking]
    bars = panel.barh(names, [entry["error"] for entry in ranking])
    panel.bar_label(bars, fmt="%.2f", padding=3)
    panel.set(xlabel="Error at blind wells, over the background's", xlim=(0, 1))
    plt.show()
