"""The time and the peak memory to read a horizon of 2 million picks, against NumPy's loadtxt."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import row, size, timed

READERS = {
    "NumPy's loadtxt": "from numpy import loadtxt as read",
    "invframe": "from invframe.io import read_horizon as read",
}
# Unlike getrusage, this peak leaves out what the parent process held.
PEAK = "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"

inlines, crosslines = np.divmod(np.arange(size(2_000_000, 20_000)), 2000)
times = 1900 + 50 * np.sin(crosslines / 99) + inlines / 50
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "horizon.txt")
    np.savetxt(path, np.column_stack([100 + inlines, 500 + crosslines, times]), fmt="%d %d %.1f")
    print(f"{path.stat().st_size / 1e6:.0f} MB: seconds, and peak MB")
    for name, reader in READERS.items():
        code = f"{reader}; read({str(path)!r}); {PEAK}"
        seconds, kilobytes = timed(subprocess.check_output, [sys.executable, "-c", code])
        row(name, [seconds, int(kilobytes) / 1000], digits=1)
