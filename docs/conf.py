"""Sphinx settings."""

project = "invframe"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "code"
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # a word in a type, such as "times", can name two members


def _keep_symbols(app, what, name, thing, options, lines):
    """In docstrings, bars are magnitudes and a star unpacks a shape. Neither is markup."""
    for k, line in enumerate(lines):
        if "``" not in line and not line.lstrip().startswith(">>>"):
            lines[k] = line.replace(", *", r", \*").replace("|", r"\|")


def setup(app):
    """Connect the docstring filter."""
    app.connect("autodoc-process-docstring", _keep_symbols)
