"""Sphinx-Gallery finds pyplot's figures. invframe's own plots are made without pyplot."""

from matplotlib.figure import Figure
from sphinx_gallery.scrapers import figure_rst


def named_figures(block, block_variables, settings):
    """Save each such figure that a script has given a name, the first time that it is seen."""
    seen = block_variables.setdefault("seen_figures", [])
    paths = []
    for value in block_variables["example_globals"].values():
        is_own = isinstance(value, Figure) and value.canvas.manager is None
        if is_own and value not in seen:
            seen.append(value)
            paths.append(next(block_variables["image_path_iterator"]))
            value.savefig(paths[-1], dpi=100)
    return figure_rst(paths, settings["src_dir"])
