"""Whole projects: from a project file to volumes, a summary and a report."""

from invframe.survey.compare import compare_methods
from invframe.survey.demo import write_demo
from invframe.survey.draft import draft_project
from invframe.survey.project import Project, load_project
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
    "write_demo",
]
