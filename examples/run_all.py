"""Run every example. Their figures go to examples/figures."""

import runpy
import sys
from pathlib import Path

HERE = Path(__file__).parent
SCRIPTS = (
    "demo_picture",
    "wang_sparse",
    "liu_sign_gradient",
    "saraswat_hybrid",
    "hong_jde",
    "ryzhikov_waveform",
    "marmousi_section",
)

for path in [*sorted(HERE.glob("extending/*.py")), *(HERE / f"{name}.py" for name in SCRIPTS)]:
    print(f"\n== {path.name}", flush=True)
    sys.argv = [str(path)]
    runpy.run_path(str(path), run_name="__main__")
