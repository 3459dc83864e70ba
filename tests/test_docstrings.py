"""Every public name is documented, with the parameters that it really has."""

import inspect

import docstring_parser
import pytest
from surface import own_members, parameters, public_parts

#: The classes that a user starts from or subclasses.
WITH_EXAMPLES = [
    "invframe.Inversion",
    "invframe.Problem",
    "invframe.Wavelet",
    "invframe.Workspace",
    "invframe.conditioning.Step",
    "invframe.methods.method",
    "invframe.objectives.Measure",
    "invframe.objectives.Misfit",
    "invframe.objectives.Penalty",
    "invframe.operators.AVO",
    "invframe.operators.BatchedOperator",
    "invframe.operators.Convolution",
    "invframe.operators.ForwardModel",
    "invframe.optimizers.Optimizer",
    "invframe.postprocessors.Postprocessor",
    "invframe.priors.Gaussian",
]
PARTS = dict(public_parts())


def documented(text):
    parsed = docstring_parser.parse(text, docstring_parser.DocstringStyle.NUMPYDOC)
    entries = [entry.arg_name for entry in parsed.params if entry.args[0] == "param"]
    return [name.strip(" *") for entry in entries for name in entry.split(",")]


def fault(function, text):
    if not text:
        return "has no docstring"
    actual = [name for name, _, _ in parameters(function) if name != "self"]
    if sorted(documented(text)) != sorted(actual):
        return f"documents {documented(text)}, but takes {actual}"
    return None


def is_described_by_its_base(kind, member):
    """A measure's optional abilities are declared in the text of `Measure` alone."""
    return any(f"``{member}(" in (base.__doc__ or "") for base in kind.__mro__[1:])


@pytest.mark.parametrize("name", PARTS)
def test_the_documented_parameters_are_those_of_the_signature(name):
    part = PARTS[name]
    faults = {name: fault(part, inspect.cleandoc(part.__doc__ or ""))}
    for member in own_members(part) if isinstance(part, type) else ():
        value = getattr(part, member, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        if is_method and not is_described_by_its_base(part, member):
            faults[member] = fault(value, inspect.getdoc(value))
        elif isinstance(value, property) and not inspect.getdoc(value):
            faults[member] = "has no docstring"
    assert not {where: what for where, what in faults.items() if what}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_main_names_have_an_example(name):
    assert ">>>" in PARTS[name].__doc__


def test_a_wrong_docstring_is_found_out():
    def function(first, second):
        """Do nothing.

        Parameters
        ----------
        first, third : int
        """

    assert "third" in fault(function, inspect.getdoc(function))
