"""Plots, which return Matplotlib figures, and the HTML page that is made of them."""

from invframe.report.findings import Findings, Maps, Section
from invframe.report.landscape import plot_objective_plane
from invframe.report.page import render_report
from invframe.report.volumes import (
    plot_crossplot,
    plot_maps,
    plot_residuals,
    plot_sections,
    plot_uncertainty,
)
from invframe.report.wells import plot_logs, plot_tie, plot_wavelets

__all__ = [
    "Findings",
    "Maps",
    "Section",
    "plot_crossplot",
    "plot_logs",
    "plot_maps",
    "plot_objective_plane",
    "plot_residuals",
    "plot_sections",
    "plot_tie",
    "plot_uncertainty",
    "plot_wavelets",
    "render_report",
]
