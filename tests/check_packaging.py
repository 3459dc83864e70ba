"""Install from a wheel and from a git URL, and run the demo outside the checkout."""

import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory


def main():
    root = Path(__file__).resolve().parent.parent
    with TemporaryDirectory() as temporary:
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", temporary, root],
            check=True,
            capture_output=True,
        )
        sources = {"wheel": next(Path(temporary).glob("*.whl")), "git": f"git+{root.as_uri()}"}
        for name, source in sources.items():
            folder = Path(temporary, name)
            venv.create(folder, with_pip=True)
            subprocess.run([folder / "bin/pip", "install", "--quiet", source], check=True)
            subprocess.run([folder / "bin/invframe", "demo"], cwd=folder, check=True)
            assert (folder / "invframe-demo/output/report.html").is_file()
            print(f"The demo runs from the {name} install.")


if __name__ == "__main__":
    main()
