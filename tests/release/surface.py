"""The public surface, as plain values. Run this file at a release to freeze that release's."""

import importlib
import inspect
import json
import sys

import typer

from invframe import cli
from invframe.survey import Project

MODULES = [
    "invframe",
    "invframe.arrays",
    "invframe.cache",
    "invframe.calibration",
    "invframe.comparison",
    "invframe.conditioning",
    "invframe.covariance",
    "invframe.dip",
    "invframe.io",
    "invframe.linalg",
    "invframe.methods",
    "invframe.objectives",
    "invframe.operators",
    "invframe.optimizers",
    "invframe.optimizers.algorithms",
    "invframe.optimizers.rga",
    "invframe.postprocessors",
    "invframe.priors",
    "invframe.properties",
    "invframe.randomness",
    "invframe.report",
    "invframe.seismic",
    "invframe.spectra",
    "invframe.survey",
    "invframe.synthetic",
    "invframe.testing",
    "invframe.well",
]


def public_parts(modules=MODULES):
    """Each public function and class, by the name under which it is imported."""
    for module_name in modules:
        module = importlib.import_module(module_name)
        for name in sorted(module.__all__):
            if callable(getattr(module, name)):
                yield f"{module_name}.{name}", getattr(module, name)


def own_members(kind):
    """The public methods and attributes that a class has from invframe, not from a library."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("invframe"):
            names.update(
                name
                for name in vars(base)
                if not name.startswith(("_", "model_config", "model_post_init"))
            )
    return sorted(names)


def parameters(part):
    """The name, the kind and the default of each parameter."""
    if isinstance(part, type) and issubclass(part, Exception):
        return []
    if hasattr(part, "model_fields"):  # pydantic makes its signature only on first use
        return [[name, "KEYWORD_ONLY", "..."] for name in part.model_fields]
    found = []
    for parameter in inspect.signature(part).parameters.values():
        default = parameter.default
        if inspect.isfunction(default):
            default = default.__name__
        shown = None if default is parameter.empty else repr(default)
        found.append([parameter.name, parameter.kind.name, shown])
    return found


def project_keys(section=Project, prefix=""):
    for name, field in section.model_fields.items():
        yield prefix + name
        for holder in (field.annotation, *getattr(field.annotation, "__args__", ())):
            if hasattr(holder, "model_fields"):
                yield from project_keys(holder, f"{prefix}{name}.")


def flags():
    for name, command in typer.main.get_command(cli.app).commands.items():
        for parameter in command.params:
            yield from (f"{name} {flag}" for flag in parameter.opts)


def describe(modules=MODULES):
    """One line of JSON for each name, member, project key and flag."""
    for name, part in public_parts(modules):
        yield {"name": name, "home": part.__module__, "parameters": parameters(part)}
        for member in own_members(part) if isinstance(part, type) else ():
            value = getattr(part, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield {
                "name": f"{name}.{member}",
                "parameters": parameters(value) if is_method else None,
            }
    yield from ({"key": key} for key in project_keys())
    yield from ({"flag": flag} for flag in flags())


if __name__ == "__main__":
    for entry in describe(sys.argv[1:] or MODULES):
        print(json.dumps(entry, ensure_ascii=False))
