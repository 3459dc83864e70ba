"""Run every example of the gallery, and save its figures in examples/figures."""

import os
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

HERE = Path(__file__).resolve().parent
FIGURES = Path(os.environ.get("INVFRAME_FIGURES", HERE / "figures")).resolve()
FOLDERS = (HERE / "extending", HERE, HERE / "papers")
NO_EXAMPLES = ("run_all.py", "layered_problems.py")


def figures_of(script):
    """Run a script as Python would, and return the figures that it opened or named."""
    sys.argv = [str(script)]
    sys.path.insert(0, str(script.parent))
    names = runpy.run_path(str(script), run_name="__main__")
    sys.path.pop(0)
    opened = [plt.figure(number) for number in plt.get_fignums()]
    named = [value for value in names.values() if isinstance(value, Figure)]
    return list(dict.fromkeys([*opened, *named]))


def main():
    plt.switch_backend("agg")
    plt.show = lambda: None  # there is no window to wait for
    FIGURES.mkdir(parents=True, exist_ok=True)
    for folder in FOLDERS:
        for script in sorted(folder.glob("*.py")):
            if script.name in NO_EXAMPLES:
                continue
            print(f"\n== {script.name}", flush=True)
            for number, figure in enumerate(figures_of(script), start=1):
                figure.savefig(FIGURES / f"{script.stem}_{number}.png", dpi=90)
            plt.close("all")


if __name__ == "__main__":
    main()
