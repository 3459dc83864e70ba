"""Write the trace and the wavelet that project.toml names."""

from pathlib import Path

import numpy as np

from invframe import Wavelet
from invframe.io import write_segy
from invframe.operators import LayeredEarth
from invframe.synthetic import gaussian_noise

VELOCITIES = np.array([160.0, 190, 230, 245, 290, 300, 360, 390])


def write(folder):
    wavelet = Wavelet.ricker(50, 0.001)
    trace = LayeredEarth(wavelet, np.full(7, 2.0), 200).predict(VELOCITIES)
    write_segy(folder / "trace.sgy", (trace + gaussian_noise(trace, 100))[None], 0.001)
    np.savetxt(
        folder / "wavelet.txt",
        np.c_[1000 * wavelet.times, wavelet.amplitudes],
        header="time (ms) amplitude",
    )


if __name__ == "__main__":
    write(Path(__file__).parent)
