"""The project's ``[facies]``."""

import operator
import re
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from invframe._support.arrays import Array
from invframe.survey.project.values import Name, Section

#: The rule of the facies that takes whatever the others leave.
OTHERWISE = "otherwise"

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"\s*([^<>=]*[^<>=\s])\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*")


@dataclass(frozen=True)
class Condition:
    """A cutoff on one curve, such as VSH > 0.2."""

    curve: str
    sign: str
    limit: float

    def holds(self, values: Array) -> Array:
        """Whether each value meets the cutoff. False where a value is NaN."""
        return _COMPARISONS[self.sign](values, self.limit)


def conditions_in(rule: str) -> list[Condition]:
    """The conditions of a rule, which must all hold."""
    if rule.strip().lower() == OTHERWISE:
        return []
    conditions = []
    for part in re.split(r"(?i)\s+and\s+", rule):
        match = _CONDITION.fullmatch(part)
        if match is None:
            raise ValueError(f'should be like "VSH < 0.2 and SW >= 0.9", or "{OTHERWISE}"')
        curve, sign, limit = match.groups()
        conditions.append(Condition(curve, sign, float(limit)))
    return conditions


def _checked_rule(rule: str) -> str:
    conditions_in(rule)
    return rule


Code = Annotated[int, Field(ge=0, le=9999)]


class FaciesKeys(Section):
    """``[facies]``."""

    names: dict[Code, Name] = Field(default_factory=dict)
    cutoffs: dict[Code, Annotated[str, AfterValidator(_checked_rule)]] = Field(default_factory=dict)
    sweeps: Annotated[int, Field(ge=100, le=100_000)] = 1000

    @model_validator(mode="after")
    def _one_remainder(self) -> Self:
        if len([rule for rule in self.cutoffs.values() if not conditions_in(rule)]) > 1:
            raise ValueError(f'has two cutoffs that are "{OTHERWISE}"')
        if len(self.cutoffs) == 1:
            raise ValueError(f'needs cutoffs for two facies or more; one may be "{OTHERWISE}"')
        return self

    def name_of(self, code: int) -> str:
        """The user's name for a facies, or one made from its code."""
        return self.names.get(code, f"facies {code}")
