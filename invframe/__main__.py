"""Run the command line as ``python -m invframe``."""

from invframe.cli import main

if __name__ == "__main__":
    main()
