"""PyLops' real operators give in invframe what they give in PyLops."""

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose
from pylops import avo, signalprocessing, waveeqprocessing
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from invframe import InputError, Inversion, Wavelet
from invframe.objectives import L2, Misfit, Penalty
from invframe.operators import Convolution, LinearModel, as_batched
from invframe.optimizers import ConjugateGradient, Direct

RANDOM = np.random.default_rng(0)
MATRIX = RANDOM.normal(size=(12, 16))
TAPS = np.array([1.0, -2.0, 4.0, 0.5, 0.2])
TIMES = 0.004 * np.arange(16)
OFFSETS = np.linspace(-30, 30, 5)
DIAGONAL = pylops.Diagonal(np.arange(1.0, 17))
DIFFERENCE = pylops.FirstDerivative(16)
FOURIER = signalprocessing.FFT(16, real=True)
FILTER = FOURIER.H @ pylops.Diagonal(np.exp(1j * np.arange(9)), dtype=complex) @ FOURIER
OURS = Convolution(Wavelet(TAPS, 0.004, zero=1), 16)


class Thrifty(pylops.LinearOperator):
    """It changes its argument, and returns the same array from each call."""

    def __init__(self):
        super().__init__(dtype=float, shape=(16, 16))
        self.buffer = np.empty(16)

    def _matvec(self, x):
        x *= 3
        self.buffer[:] = x
        return self.buffer

    _rmatvec = _matvec


def reshaped_product():
    product = DIAGONAL @ DIFFERENCE
    product.dims = (2, 8)
    product.dimsd = (4, 4)
    return product


OPERATORS = {
    "MatrixMult": lambda: pylops.MatrixMult(MATRIX),
    "MatrixMult by columns": lambda: pylops.MatrixMult(MATRIX[:3, :4], otherdims=(5,)),
    "Identity": lambda: pylops.Identity(16),
    "Identity, wide": lambda: pylops.Identity(10, 16),
    "Diagonal": lambda: pylops.Diagonal(np.arange(1.0, 5), dims=(4, 6), axis=0),
    "Restriction": lambda: pylops.Restriction((4, 6), [0, 2, 5]),
    "Regression": lambda: pylops.Regression(TIMES, 2),
    "CausalIntegration": lambda: pylops.CausalIntegration((3, 7)),
    "Spread": lambda: signalprocessing.Radon2D(TIMES, OFFSETS, np.array([-1e-4, 0, 2e-4])),
    "Flip": lambda: pylops.Flip((3, 7), axis=0),
    "Roll": lambda: pylops.Roll((3, 7), shift=2),
    "Pad": lambda: pylops.Pad(9, (2, 3)),
    "Sum": lambda: pylops.Sum((3, 7), axis=0),
    "Symmetrize": lambda: pylops.Symmetrize(9),
    "Transpose": lambda: pylops.Transpose((3, 7), (1, 0)),
    "Smoothing1D": lambda: pylops.Smoothing1D(3, (3, 7)),
    "Smoothing2D": lambda: pylops.Smoothing2D((3, 3), (5, 6)),
    "FirstDerivative": lambda: pylops.FirstDerivative((5, 6), axis=0),
    "SecondDerivative": lambda: pylops.SecondDerivative(16, edge=True),
    "Laplacian": lambda: pylops.Laplacian((5, 6)),
    "Gradient": lambda: pylops.Gradient((5, 6)),
    "Directional": lambda: pylops.FirstDirectionalDerivative((5, 6), np.array([0.6, 0.8])),
    "VStack": lambda: pylops.VStack([DIAGONAL, MATRIX, 2 * DIFFERENCE]),
    "HStack": lambda: pylops.HStack([DIAGONAL, DIFFERENCE]),
    "BlockDiag": lambda: pylops.BlockDiag([DIAGONAL, MATRIX]),
    "Block": lambda: pylops.Block([[DIAGONAL, DIFFERENCE], [DIFFERENCE, DIAGONAL]]),
    "Kronecker": lambda: pylops.Kronecker(pylops.MatrixMult(MATRIX[:2, :3]), DIFFERENCE),
    "FunctionOperator": lambda: pylops.FunctionOperator(np.flip, np.flip, 16, 16),
    "Convolve1D": lambda: signalprocessing.Convolve1D((2, 16), TAPS, offset=1),
    "Convolve2D": lambda: signalprocessing.Convolve2D((6, 7), MATRIX[:3, :3], offset=(1, 1)),
    "NonStationary": lambda: signalprocessing.NonStationaryConvolve1D(16, MATRIX[:2, :5], (3, 11)),
    "Interp": lambda: signalprocessing.Interp(16, np.array([0.5, 3.2, 9.9]))[0],
    "Bilinear": lambda: signalprocessing.Bilinear(np.array([[0.5, 2.2], [1.5, 3.1]]), (5, 6)),
    "DCT": lambda: signalprocessing.DCT((3, 7)),
    "Shift": lambda: signalprocessing.Shift(17, 2.3, real=True, dtype="float64"),
    "Fredholm1": lambda: signalprocessing.Fredholm1(MATRIX.reshape(4, 6, 8), nz=2),
    "ChirpRadon2D": lambda: signalprocessing.ChirpRadon2D(TIMES, OFFSETS, 2e-4),
    "AVO": lambda: avo.avo.AVOLinearModelling(np.array([5.0, 20, 30]), nt0=6),
    "Poststack": lambda: avo.poststack.PoststackLinearModelling(TAPS, 16),
    "Prestack": lambda: avo.prestack.PrestackLinearModelling(TAPS, np.array([5.0, 30]), nt0=8),
    "Blending": lambda: waveeqprocessing.BlendingContinuous(8, 2, 3, 0.004, TIMES[[0, 3, 9]] / 1.1),
    "complex factors": lambda: FILTER,
    "complex factors after ours": lambda: FILTER @ OURS,
    "ours among complex factors": lambda: OURS @ FOURIER.H @ FOURIER @ OURS,
    "sum": lambda: DIAGONAL - 3 * DIFFERENCE + OURS,
    "adjoint and power": lambda: (DIAGONAL @ OURS).H @ DIFFERENCE**2,
    "reshaped product": reshaped_product,
    "reused buffer": Thrifty,
}


@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator_and_its_inverse_are_those_of_pylops(name):
    operator = OPERATORS[name]()
    unknowns = operator.shape[1]
    matrix = np.array([np.array(operator.matvec(unit)).real for unit in np.eye(unknowns)]).T
    linear = LinearModel(operator)
    models = np.random.default_rng(1).normal(size=(3, *linear.model_shape))
    expected = models.reshape(3, -1) @ matrix.T
    size = np.abs(expected).max()
    assert linear.model_shape == tuple(operator.dims)
    assert_allclose(linear.predict(models[0]).ravel(), expected[0], atol=1e-10 * size)
    assert_allclose(linear.predict(models).reshape(3, -1), expected, atol=1e-10 * size)

    damping = 0.01 * np.linalg.norm(matrix, 2) ** 2
    minimum = np.linalg.solve(matrix.T @ matrix + damping * np.eye(unknowns), matrix.T @ expected.T)
    objective = Misfit(L2()) + damping * Penalty(L2())
    for optimizer in (Direct(), ConjugateGradient()):
        result = Inversion(operator, objective, optimizer).run(expected)
        assert_allclose(result.model.reshape(3, -1), minimum.T, atol=1e-4)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, aslinearoperator])
def test_matrices_and_scipy_operators(convert):
    models = np.arange(32).reshape(2, 16)
    assert_allclose(as_batched(convert(MATRIX)).apply(models), models @ MATRIX.T)


def test_an_operator_that_changes_its_argument_is_given_a_copy():
    data = np.arange(32.0).reshape(2, 16)
    assert_allclose(as_batched(Thrifty()).apply_adjoint(data[:1]), 3 * data[:1])
    assert_allclose(data[0], np.arange(16))


@pytest.mark.parametrize("dtype", [complex, float], ids=["declared", "undeclared"])
def test_complex_data_are_refused(dtype):
    turn = pylops.FunctionOperator(lambda x: 1j * x, lambda y: -1j * y, 16, 16, dtype=dtype)
    for operator in (turn, OURS @ turn, 1j * OURS):
        with pytest.raises(InputError, match="Complex operators"):
            Inversion(operator, Misfit(L2()), ConjugateGradient()).run(np.ones(16))
