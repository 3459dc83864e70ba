"""The seismic model, which every stage of a survey asks for its physics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from pylops import LinearOperator

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.immutable import copy_with
from invframe.operators import AVO, Derivative, Mixing, NonlinearAVO, as_batched
from invframe.operators.avo import Form, avo_coefficients, rows_of_form
from invframe.operators.batched import BatchedOperator, BlockDiagonal
from invframe.operators.seismic import seismic_convolution
from invframe.properties import ACOUSTIC, ELASTIC, IMPEDANCES, conversion, determines
from invframe.seismic.channel import Channel, groups_of
from invframe.seismic.parameter import Parameter
from invframe.seismic.parameters import Parameters
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

# The forms for unknowns that do not determine all of Vp, Vs and density.
_FORM_OF = {ACOUSTIC: "acoustic", IMPEDANCES: "fatti-two-term"}


class SeismicModel:
    """A survey's physics: its channels, its unknowns, and the linear operator between them.

    Channel c records d_c = w_c ∗ F_c (Σₚ a_cp · Δmₚ). Here Δmₚ is the contrast of the model's row
    p, a_cp are the `weights`, F_c is any known `filter`, and w_c is the wavelet. Ties, noise,
    methods, uncertainty, facies and outputs all take their operator from here.

    Give `form` and `unknowns` as arguments or as attributes of a subclass. A subclass may also
    override `weights` and `filter`.

    Parameters
    ----------
    form : str or function, optional
        The reflectivity of PP channels, as for `AVO`. A function's weights are those of the
        `unknowns`, in their order. By default it is ``aki-richards``, or ``acoustic`` for a single
        PP stack.
    unknowns : sequence of str or Parameter, optional
        The model's rows. By default they are those of the form. A named form serves any elastic
        unknowns that determine its rows, and gives no weight to the others.

    Attributes
    ----------
    channels : tuple of Channel
        The survey's channels, once `for_channels` has set them.

    Examples
    --------
    >>> impedances = SeismicModel("fatti").for_channels([Channel(10), Channel(30)])
    >>> impedances.rows
    ('ip', 'is', 'density')
    >>> background = np.log([[6e6], [3e6], [2000.0]])
    >>> angles = np.array([[10.0], [30.0]])
    >>> impedances.reflectivity(angles, background).coefficients[..., 0].round(2)
    array([[ 0.52, -0.03, -0.  ],
           [ 0.67, -0.25, -0.04]])
    """

    form: str | Form | None = None
    unknowns: Sequence[str | Parameter] | None = None
    channels: tuple[Channel, ...] = ()
    _parameters: Parameters | None = None

    def __init__(
        self, form: str | Form | None = None, unknowns: Sequence[str | Parameter] | None = None
    ) -> None:
        if form is not None:
            self.form = form
        if unknowns is not None:
            self.unknowns = unknowns

    # What a subclass may override.

    def weights(self, channel: Channel, angles: Array, background: Array) -> Array:
        """The weight of each row's contrast in one channel, shape ``(..., row, time)``.

        Parameters
        ----------
        channel : Channel
        angles : array, shape (..., time)
            The channel's incidence angles (degrees).
        background : array, shape (..., row, time)
            The smooth model about which the reflectivity is linearised.
        """
        form = "ps" if channel.mode == "ps" else self.form
        assert form is not None
        vs_vp = self.parameters.vs_over_vp(background)
        weights = avo_coefficients(angles[..., None, :], vs_vp, background.shape[-1], form)
        weights = weights[..., 0, :, :]
        if not isinstance(form, str):
            return weights
        to_form_rows = conversion(self.rows, rows_of_form(form)).astype(weights.dtype)
        return to_form_rows.T @ weights

    def filter(self, channel: Channel, sampling: Sampling) -> Any:
        """A known linear operator that acts on one channel's reflectivity, or None.

        Examples are a ghost, a transmission loss or a processing filter. The ties take it into
        account, so the wavelets hold only what it leaves unexplained.

        Parameters
        ----------
        channel : Channel
        sampling : Sampling
            The operator, of PyLops or a matrix, maps one trace at its ``model_times`` to another.
        """
        return None

    # The channels and the unknowns.

    def for_channels(self, channels: Sequence[Channel]) -> Self:
        """This model for one survey, with its form and its unknowns settled.

        Parameters
        ----------
        channels : sequence of Channel
        """
        form = _form_of(self)
        unknowns = self.unknowns
        if unknowns is None and form is None:
            is_one_pp_stack = [channel.mode for channel in channels] == ["pp"]
            unknowns = ACOUSTIC if is_one_pp_stack else ELASTIC
        if unknowns is None:
            unknowns = rows_of_form(form) if isinstance(form, str) else ELASTIC
        parameters = Parameters.of(unknowns)
        if form is None:
            elastic = tuple(name for name in parameters.names if name not in parameters.others)
            form = _FORM_OF.get(elastic, "aki-richards")
        bound = copy_with(
            self, channels=tuple(channels), form=form, unknowns=unknowns, _parameters=parameters
        )
        bound._check_the_forms()
        return bound

    def of_channels(self, places: Array) -> Self:
        """This model for some of its channels.

        Parameters
        ----------
        places : array of int
        """
        return copy_with(self, channels=tuple(self.channels[place] for place in places))

    def _check_the_forms(self) -> None:
        if self._overrides("weights"):
            return
        if callable(self.form):
            count = avo_coefficients(angles=[0.0], vs_vp=0.5, samples=1, form=self.form).shape[-2]
            require(
                count == len(self.rows),
                f"The AVO form gives {count} weights, but the unknowns are "
                f"{', '.join(self.rows)}. Name one unknown for each weight.",
            )
        for mode in {channel.mode for channel in self.channels}:
            form = "ps" if mode == "ps" else self.form
            needed = rows_of_form(form) if isinstance(form, str) else ()
            if not all(determines(self.rows, name) for name in needed):
                raise InputError(
                    f"The {mode.upper()} reflectivity '{form}' needs {', '.join(needed)}, "
                    f"which the unknowns {', '.join(self.rows)} do not determine."
                )

    def _overrides(self, name: str) -> bool:
        return getattr(type(self), name) is not getattr(SeismicModel, name)

    @property
    def parameters(self) -> Parameters:
        """The unknowns, with the quantities, limits and logs that follow from them."""
        if self._parameters is None:
            raise InputError("This seismic model has no channels yet. Call its for_channels.")
        return self._parameters

    @property
    def rows(self) -> tuple[str, ...]:
        """The names of the unknowns."""
        return self.parameters.names

    @property
    def groups(self) -> dict[str, Array]:
        """The places of the channels of each mode and vintage. The first group leads."""
        return groups_of(self.channels)

    @property
    def lead(self) -> Array:
        """The places of the first of the `groups`, which fixes the wells' times and the dip."""
        return next(iter(self.groups.values()))

    def in_order(self, of_groups: Sequence[Sequence[Any] | Array]) -> list[Any]:
        """What each of the `groups` has for its channels, as one list in the channels' order.

        Parameters
        ----------
        of_groups : sequence of sequences
        """
        items = [item for group in of_groups for item in group]
        return [items[place] for place in np.argsort(np.concatenate(list(self.groups.values())))]

    @property
    def is_plain(self) -> bool:
        """Whether this is PP seismic of Vp, Vs and density, or of Ip, with no user's physics."""
        is_usual = self.rows in (ELASTIC, ACOUSTIC) and isinstance(self.form, str)
        return is_usual and self._is_one_avo and not self._overrides("filter")

    @property
    def _is_one_avo(self) -> bool:
        """Whether `AVO` describes all channels, which is quicker than `weights` for each."""
        if self._overrides("weights") or any(channel.mode != "pp" for channel in self.channels):
            return False
        return not isinstance(self.form, str) or rows_of_form(self.form) == self.rows

    # The operator and its factors.

    def reflectivity(self, angles: Array, background: Array) -> Mixing:
        """The operator from one location's contrasts to its reflectivity in each channel.

        Parameters
        ----------
        angles : array, shape (channel, time)
            Degrees.
        background : array, shape (row, time)
        """
        if self._is_one_avo:
            assert self.form is not None
            vs_vp = self.parameters.vs_over_vp(background)
            return AVO(angles, background.shape[-1], vs_vp, self.form, rows=self.rows)
        mixing = Mixing(self._coefficients(angles, background))
        mixing.rows = self.rows
        return mixing

    def by_location(self, typical: Mixing, angles: Array, backgrounds: Array) -> Mixing:
        """The `reflectivity` of many locations.

        Parameters
        ----------
        typical : Mixing
            A typical location's reflectivity, which preconditions the others.
        angles : array, shape (channel, time) or (..., channel, time)
        backgrounds : array, shape (..., row, time)
        """
        if not isinstance(typical, AVO):
            return typical.with_coefficients(self._coefficients(angles, backgrounds))
        vs_vp = self.parameters.vs_over_vp(backgrounds)
        are_shared = np.array_equal(angles, typical.angles)
        located = typical.by_location(vs_vp, None if are_shared else angles)
        if located.locations is None and backgrounds.ndim > 2:  # its weights ignore Vs/Vp
            return same_everywhere(located, count=vs_vp[..., 0].size)
        return located

    def _coefficients(self, angles: Array, background: Array) -> Array:
        """The `weights` of all channels, shape ``(..., channel, row, time)``."""
        angles = np.asarray(angles).reshape(-1, 1) if np.ndim(angles) == 1 else angles
        shape = background.shape
        coefficients = np.empty((*shape[:-2], len(self.channels), *shape[-2:]), background.dtype)
        for place, channel in enumerate(self.channels):
            degrees = np.broadcast_to(angles[..., place, :], background[..., 0, :].shape)
            weights = np.asarray(self.weights(channel, degrees, background))
            require(
                weights.shape[-2:-1] == (len(self.rows),) and np.isfinite(weights).all(),
                f"The weights of channel {channel.name} must be finite, with a row for each of "
                f"{', '.join(self.rows)}. They have the shape {weights.shape}.",
            )
            coefficients[..., place, :, :] = weights
        return coefficients

    def filters(self, sampling: Sampling) -> BatchedOperator | None:
        """Each channel's `filter` as one operator on ``(channel, model time)``, if any has one.

        Parameters
        ----------
        sampling : Sampling
        """
        given = [self.filter(channel, sampling) for channel in self.channels]
        if all(operator is None for operator in given):
            return None
        samples = len(sampling.model_times)
        parts = [as_batched(np.eye(samples) if item is None else item) for item in given]
        require(
            all(part.shape == (samples, samples) for part in parts),
            f"A channel's filter must map the {samples} sampling.model_times to as many.",
        )
        shape = (len(parts), samples)
        return BlockDiagonal(parts, dims=shape, dimsd=shape)

    def filter_gains(self, sampling: Sampling, hertz: Array) -> Array:
        """The RMS gain of each channel's `filter`, shape ``(channel, frequency)``.

        Parameters
        ----------
        sampling : Sampling
        hertz : array, shape (frequency,)
        """
        filters = self.filters(sampling)
        if filters is None:
            return np.ones((len(self.channels), len(hertz)))
        radians = 2 * np.pi * np.outer(hertz, sampling.model_times)[:, None]
        radians = np.broadcast_to(radians, (len(hertz), *filters.dims))
        power = filters.apply(np.cos(radians)) ** 2 + filters.apply(np.sin(radians)) ** 2
        return np.sqrt(sampling.crop(power).mean(axis=-1)).T

    def before_the_wavelets(self, reflectivity: Mixing, sampling: Sampling) -> BatchedOperator:
        """The operator from a model to the series that the wavelets are convolved with.

        The series lie half a sample late.

        Parameters
        ----------
        reflectivity : Mixing
        sampling : Sampling
        """
        reflected = reflectivity @ Derivative(reflectivity.dims)
        filters = self.filters(sampling)
        return reflected if filters is None else filters @ reflected

    @staticmethod
    def convolution(wavelets: Sequence[Wavelet], sampling: Sampling) -> BatchedOperator:
        """The operator from the series of `before_the_wavelets`, at the model's times, to data.

        Parameters
        ----------
        wavelets : sequence of Wavelet
            One for each channel.
        sampling : Sampling
        """
        samples = len(sampling.model_times)
        return seismic_convolution(wavelets, len(wavelets), samples, sampling.margin)

    def recording(self, wavelets: Sequence[Wavelet], sampling: Sampling) -> BatchedOperator:
        """The operator from each channel's reflectivity to its data: its filter and its wavelet.

        Parameters
        ----------
        wavelets : sequence of Wavelet
            One for each channel.
        sampling : Sampling
        """
        convolution = self.convolution(wavelets, sampling)
        filters = self.filters(sampling)
        return convolution if filters is None else convolution @ filters

    def operator(
        self, wavelets: Sequence[Wavelet], reflectivity: Mixing, sampling: Sampling
    ) -> LinearOperator:
        """The whole forward model, from ``(row, model time)`` to ``(channel, time)``.

        Parameters
        ----------
        wavelets : sequence of Wavelet
            One for each channel.
        reflectivity : Mixing
            From `reflectivity` or `by_location`.
        sampling : Sampling
        """
        return self.recording(wavelets, sampling) @ reflectivity @ Derivative(reflectivity.dims)

    def nonlinear(
        self,
        wavelets: Sequence[Wavelet],
        coefficient: Callable[[Array, Array, Array], Array],
        *,
        angles: Array,
        typical: Mixing,
        sampling: Sampling,
    ) -> NonlinearAVO:
        """The forward model with a nonlinear PP reflection coefficient, for a plain model.

        Parameters
        ----------
        wavelets : sequence of Wavelet
        coefficient : function
            Such as `invframe.operators.zoeppritz`.
        angles : array, shape (channel, time) or (..., channel, time)
        typical : Mixing
            A typical `reflectivity`, which preconditions the Jacobians.
        sampling : Sampling
        """
        require(
            self.is_plain,
            f"A nonlinear PP reflectivity cannot stand in for this seismic model ({self}). "
            "Use a method with the linear operator, such as bayesian.",
        )
        return NonlinearAVO(
            wavelets,
            angles=angles,
            samples=len(sampling.model_times),
            reflectivity=coefficient,
            margin=sampling.margin,
            properties=len(self.rows),
            typical=self.operator(wavelets, typical, sampling),
        )

    def __str__(self) -> str:
        if self._parameters is None:
            return type(self).__name__
        form = getattr(self.form, "__name__", self.form)
        name = form if type(self) is SeismicModel else type(self).__name__
        return f"{name}: {', '.join(self.rows)} from {' and '.join(self.groups)}"


def pieces_of_code(model: SeismicModel) -> list[object]:
    """A model and the functions that it was given, whose code a run's fingerprint covers."""
    rules = [item.rule for item in model.unknowns or () if isinstance(item, Parameter)]
    return [model, *(function for function in (_form_of(model), *rules) if callable(function))]


def _form_of(model: SeismicModel) -> str | Form | None:
    """A model's form. Through the instance, a function that its class holds would be a method."""
    return vars(model).get("form", type(model).form)


def same_everywhere(reflectivity: Mixing, count: int) -> Mixing:
    """One reflectivity as an operator by location, which treats a location alike in any batch."""
    coefficients = reflectivity.coefficients.astype(np.float32)
    everywhere = np.broadcast_to(coefficients, (count, *coefficients.shape))
    return reflectivity.with_coefficients(everywhere)


def for_angles(model: SeismicModel, angles: Array, row_count: int) -> SeismicModel:
    """A model for PP channels at some `angles`, unless it has its channels already.

    If the model names no unknowns, they are the usual ones for `row_count` rows.
    """
    if model.channels:
        if (len(model.channels), len(model.rows)) == (len(angles), row_count) or not model.is_plain:
            return model
        model = SeismicModel()  # it was the default one for other data
    if model.form is None and model.unknowns is None:
        model = copy_with(model, unknowns=Parameters.usual(row_count).names)
    return model.for_channels([Channel(float(np.mean(degrees))) for degrees in angles])


def parameters_of(model: SeismicModel | None, row_count: int) -> Parameters:
    """A model's parameters, or without a model the usual ones for `row_count` rows."""
    return Parameters.usual(row_count) if model is None else model.parameters
