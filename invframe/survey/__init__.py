"""Whole projects: from a project file to volumes, a summary and a report."""

from invframe.survey.compare import compare_methods
from invframe.survey.demo import score_demo, write_demo
from invframe.survey.draft import draft_project
from invframe.survey.keys import Project
from invframe.survey.project import load_project
from invframe.survey.run import Observer, run_project
from invframe.survey.survey import Survey

__all__ = [
    "Observer",
    "Project",
    "Survey",
    "compare_methods",
    "draft_project",
    "load_project",
    "run_project",
    "score_demo",
    "write_demo",
]
