"""
New physics: anisotropic shale
==============================

Rüger's (1997) VTI reflectivity adds ½ Δδ sin²θ + ½ Δε sin²θ tan²θ to the isotropic one. Thomsen's ε
and δ come from a well's logs if it has them, and otherwise from a rule. Ties, volumes and blind
scores follow. In a project file, set ``seismic.model = "new_physics:VTI"``.
"""

from tempfile import mkdtemp

import matplotlib.pyplot as plt
import numpy as np
import segyio

from invframe.methods import bayesian, method
from invframe.seismic import Parameter, SeismicModel
from invframe.survey import Survey, compare_methods, load_project, write_demo


def ruger(angle, vs_vp):
    """The weights of the contrasts in ln Vp, ln Vs, ln density, ε and δ."""
    sin2, tan2 = np.sin(angle) ** 2, np.tan(angle) ** 2
    shear = 4 * vs_vp**2 * sin2
    return [(1 + tan2) / 2, -shear, (1 - shear) / 2, sin2 * tan2 / 2, sin2 / 2]


def shale(logs):
    """The fraction of shale, from Vp/Vs."""
    return np.clip((logs["vp"] / logs["vs"] - 1.7) / 0.5, 0, 1)


epsilon = Parameter("epsilon", "ε", curves=["EPS"], rule=lambda logs: 0.25 * shale(logs))
delta = Parameter("delta", "δ", curves=["DELT"], rule=lambda logs: 0.15 * shale(logs))
VTI = SeismicModel(ruger, unknowns=["vp", "vs", "density", epsilon, delta])

# %%
# The demo's rock is isotropic, so the two terms are first added to its stacks. At these angles
# the isotropic ties take most of them into the wavelets, and the gain is small.

if __name__ == "__main__":
    project = write_demo(mkdtemp(), shape=(1, 60), samples=200)
    wavelets = Survey(load_project(project)).calibrate().wavelets
    vp, vs, _ = np.exp(np.load(project.parent / "truth.npz")["model"][0]).swapaxes(0, 1)
    contrast = np.gradient(shale({"vp": vp, "vs": vs}), axis=-1)
    for name, angle, wavelet in zip(["near", "mid", "far"], [8, 20, 32], wavelets, strict=True):
        *_, of_epsilon, of_delta = ruger(np.radians(angle), vs_vp=0.5)
        pulse = (0.25 * of_epsilon + 0.15 * of_delta) * wavelet.amplitudes
        with segyio.open(project.parent / f"{name}.sgy", "r+", ignore_geometry=True) as file:
            added = [np.convolve(trace, pulse)[wavelet.zero :][: len(trace)] for trace in contrast]
            file.trace = (file.trace.raw[:] + added).astype(np.float32)

    for label, model in {"isotropic": None, "VTI": VTI}.items():
        (scores,) = compare_methods(project, [method(seismic_model=model)(bayesian)])
        plt.plot(list(scores["errors"]), list(scores["errors"].values()), "o", label=label)
    plt.ylabel("Error at blind wells, over the low-frequency model's")
    plt.legend()
    plt.show()
