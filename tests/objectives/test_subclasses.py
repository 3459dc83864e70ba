"""A subclass keeps only those of its parent's abilities that its overrides leave true."""

import numpy as np
import pytest

from invframe import Inversion, PairingError
from invframe.objectives import L1, L2, Cauchy, GroupSparsity, Huber, L1Minus2, Lp, Misfit, Trend
from invframe.optimizers import DCAADMM, IRLS, ConjugateGradient, Direct, Scipy
from invframe.testing import check_measure

ABILITIES = ("quadratic", "gradient", "proximal", "weights", "split")


class Expectile(L2):
    def value(self, x):
        return 0.5 * (self.gradient(x) * x).reshape(len(x), -1).sum(axis=1)

    def gradient(self, x):
        return self.weights(x, 0) * x

    def weights(self, x, floor):
        return np.where(x > 0, 9.0, 1.0)


class DeclaredExpectile(Expectile):
    quadratic = False
    proximal = False


class Claimed(Expectile):
    quadratic = True


class Capped(L2):
    """It is L2 on values of ordinary size."""

    def value(self, x):
        return super().value(np.clip(x, -20, 20))


class Counted(L2):
    def value(self, x):
        return super().value(x)


class Doubled(L1):
    def value(self, x):
        return 2 * super().value(x)


class DoubledDifference(L1Minus2):
    def value(self, x):
        return 2 * super().value(x)


class Lopsided(Huber):
    def gradient(self, x):
        return np.clip(x, -self.knee, 3 * self.knee)


@pytest.mark.parametrize(
    ("measure", "kept"),
    [
        (Expectile(), {"gradient", "weights"}),
        (Capped(), set()),
        (Counted(), {"quadratic", "gradient", "proximal", "weights"}),
        (Doubled(), set()),
        (DoubledDifference(), set()),
        (Lopsided(), {"gradient", "proximal"}),
    ],
    ids=lambda part: type(part).__name__,
)
def test_what_is_kept(measure, kept):
    assert {ability for ability in ABILITIES if measure.has(ability)} == kept
    assert measure.quadratic == ("quadratic" in kept)


def test_optimizers_minimise_the_subclass_or_refuse_it():
    def run(optimizer):
        return Inversion(np.ones((2, 1)), Misfit(Expectile()), optimizer).run([0.0, 1.0])

    for optimizer in (IRLS(), Scipy()):
        assert run(optimizer).model == pytest.approx(0.1, abs=1e-4)
    for optimizer in (Direct(), ConjugateGradient(), DCAADMM()):
        with pytest.raises(PairingError, match="inherited one does not agree"):
            run(optimizer)


def test_the_check_names_a_false_inheritance():
    with pytest.raises(AssertionError, match="inherits `quadratic`"):
        check_measure(Expectile())
    with pytest.raises(AssertionError, match="inherits `gradient`"):
        check_measure(Doubled())
    check_measure(DeclaredExpectile())
    check_measure(Counted())


def test_the_check_catches_a_false_claim():
    with pytest.raises(AssertionError, match="counts as quadratic"):
        check_measure(Claimed())


def test_a_term_with_its_own_value_is_not_taken_for_its_measure():
    class Squared(Misfit):
        def value(self, x, rank):
            return super().value(x, rank) ** 2

    with pytest.raises(PairingError, match="own `value`"):
        Inversion(np.eye(2), Squared(L2()), Direct()).run([1.0, 2.0])


def test_smoothness_is_found_out():
    assert all(measure.has("smooth") for measure in (L2(), Huber(1e-6), Cauchy(), Expectile()))
    rough = (L1(), Lp(1.5), GroupSparsity(), L1Minus2(), Trend())
    assert not any(measure.has("smooth") for measure in rough)
