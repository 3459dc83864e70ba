"""Reading what a run wrote."""

import numpy as np

from invframe.io import SegyFile

QUICK = {"output.report": False}


def volume(folder, name):
    return SegyFile(folder / f"{name}.sgy").read().astype(float)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def difference(first, second, name):
    """The RMS difference between two runs' volumes, over the variation in the second."""
    reference = volume(second, name)
    return rms(volume(first, name) - reference) / reference.std()
