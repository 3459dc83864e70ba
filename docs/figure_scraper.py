"""Sphinx-Gallery finds pyplot's figures. invframe's own plots are made without pyplot."""

from matplotlib.figure import Figure
from sphinx_gallery.scrapers import figure_rst


def named_figures(block, block_variables, settings):
    """Save each such figure that a script has given a name, the first time that it is seen.

    This must run before pyplot's scraper. That closes its figures, which then look like ours.
    """
    seen = block_variables.setdefault("seen_figures", [])
    paths = []
    for value in block_variables["example_globals"].values():
        if not isinstance(value, Figure) or value in seen:
            continue
        seen.append(value)
        if value.canvas.manager is None:
            paths.append(next(block_variables["image_path_iterator"]))
            value.savefig(paths[-1], dpi=100)
    return figure_rst(paths, settings["src_dir"])
