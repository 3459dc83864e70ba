"""Following a page of the manual, as a reader would."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from types import ModuleType

from invframe.survey import load_project


def blocks(page):
    """The language and the text of each block of code."""
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S)


def follow(page, commands=False):
    """Run a page's Python and load its projects, in the working folder.

    With `commands`, also type its commands, and make its edits to the one project that is there.
    """
    # A real module, so that the page's classes can be pickled.
    module = ModuleType("followed_page")
    sys.modules[module.__name__] = module
    for language, text in blocks(page):
        if language == "python":
            exec(text, vars(module))
        elif language == "toml" and "seismic" in tomllib.loads(text):
            Path("project.toml").write_text(text)
            assert load_project("project.toml").files()
        elif language == "console" and commands:
            type_in(text)
        elif language == "diff" and commands:
            (project,) = Path().glob("*/project.toml")
            edit(project, text)


def type_in(text):
    """Run a command, and require the lines after it. Decimals may differ, and … is any text."""
    command, *shown = text.splitlines()
    words = shlex.split(command.removeprefix("$ "))
    done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line in shown:
        pieces = [re.escape(piece) for piece in re.split(r"[+-]?\d+\.\d+|…", line)]
        assert re.search(".*".join(pieces), done.stdout), f"{line} is not in:\n{done.stdout}"


def edit(path, diff):
    """Apply changes that have a blank line between them."""
    content = path.read_text()
    for change in diff.split("\n\n"):
        lines = change.splitlines()
        before = "\n".join(line[1:] for line in lines if not line.startswith("+"))
        after = "\n".join(line[1:] for line in lines if not line.startswith("-"))
        assert content.count(before) == 1, before
        content = content.replace(before, after)
    path.write_text(content)
