"""Short rates that are sums of independent Vasicek or CIR factors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rateestim.core.curve.form import Drift, Pricing
from rateestim.core.curve.layout import Arrays, Block, matrix, scalar, vector
from rateestim.core.curve.model import CurveModel
from rateestim.exceptions import NonPositiveRateError
from rateestim.inference.kalman.system import State, Transition
from rateestim.inference.parameters import Parameter
from rateestim.models.curves.factors import (
    SPEED,
    diagonal,
    emphases,
    independent_start,
    mean_decay,
    ornstein_uhlenbeck,
)
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.numerics.square_root import bond_terms, draw_square_root
from rateestim.series.panels import Panel

_SIGMA = Parameter("sigma", lower=0, search="log", floor=1e-4)
# Risk-neutral speeds from which to start, by the number of factors.
_SPEEDS = {1: [[0.08]], 2: [[0.02, 0.5], [0.1, 0.25]], 3: [[0.01, 0.5, 2.0], [0.03, 0.25, 0.6]]}


class _SumOfFactors(CurveModel):
    def __init__(
        self,
        factors: int = 1,
        *,
        units: str = "auto",
        dt: float | str = "auto",
        fixed: Any = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            units=units,
            dt=dt,
            fixed=fixed,
            cov_type=cov_type,
            warm_start=warm_start,
            random_state=random_state,
        )
        self.factors = factors

    @property
    def _factor_names(self) -> Sequence[str]:
        return [f"factor_{i + 1}" for i in range(self.factors)]

    def _nests_in(self, other: Any) -> bool:
        return bool(self.factors <= other.factors)

    def _gaussian_starts(
        self, y: Array, maturities: Array, dt: float, held: Arrays
    ) -> list[Arrays]:
        """Vasicek factors about the long yield, without the convexity term."""
        level, starts = float(np.nanmean(y[:, -1])), []
        for speeds in [held["kappa_q"]] if "kappa_q" in held else np.array(_SPEEDS[self.factors]):
            loadings = mean_decay(np.outer(maturities, np.maximum(speeds, 1e-3)))
            for weights in emphases(len(maturities), self.factors):
                start = independent_start(y - level, loadings, weights, dt)
                sigma = np.minimum(start["sigma"] / math.sqrt(dt), 0.05)
                starts.append(start | {"sigma": sigma, "kappa_q": speeds, "theta_q": level})
        return starts


class VasicekCurve(_SumOfFactors):
    """r = ``theta_q`` + Σx, for independent factors dx = ``kappa``(``theta`` − x)dt + ``sigma`` dW.

    For prices each factor reverts to 0 at its speed q of ``kappa_q``. Its loading is
    b = (1 − exp(−qτ))/qτ, and it lowers the yield by ∫₀^τ (sigma·s·b(s))² ds / 2τ.

    Parameters
    ----------
    factors : {1, 2, 3}, default 1
    units, dt, fixed, cov_type, warm_start, random_state
        See `CurveModel`.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> VasicekCurve(2).fit(load_example_curves()).params_["kappa_q"].shape
    (2,)
    """

    def _check_options(self) -> None:
        check_choice("factors", self.factors, (1, 2, 3))

    def _blocks(self) -> Sequence[Block]:
        n, neutral = self.factors, SPEED._replace(name="kappa_q")
        real = matrix(SPEED, n), vector(Parameter("theta"), n), matrix(_SIGMA, n)
        return [*real, vector(neutral, n), scalar(Parameter("theta_q"))]

    def _measurement(self, p: Arrays, maturities: Array) -> tuple[Any, Any]:
        x = maturities[:, None] * p["kappa_q"][..., None, :]
        loadings = mean_decay(x)
        series = 1 / 3 - x / 4 + 7 * x**2 / 60 - x**3 / 24  # where the formula cancels
        shape = np.where(x.real < 3e-3, series, (1 - 2 * loadings + mean_decay(2 * x)) / x**2)
        convexity = (shape @ diagonal(p["sigma"])[..., None] ** 2)[..., 0] * maturities**2 / 2
        return np.asarray(p["theta_q"])[..., None] - convexity, loadings

    def _transition(self, p: Arrays, dt: float) -> Transition:
        return ornstein_uhlenbeck(p, dt, correlated=False)

    def _starts(self, y: Array, maturities: Array, dt: float, held: Arrays) -> Sequence[Arrays]:
        return self._gaussian_starts(y, maturities, dt, held)

    def _pricing(self, p: Arrays) -> Pricing:
        real, ones = Drift(p["kappa"] @ p["theta"], p["kappa"]), np.ones(self.factors)
        return Pricing(p["theta_q"], ones, p["sigma"], real, Drift(0 * ones, np.diag(p["kappa_q"])))


class CIRCurve(_SumOfFactors):
    """r = Σx, for independent factors dx = ``kappa``(``theta`` − x)dt + ``sigma`` √x dW.

    For prices each factor keeps kappa·theta, and has the speed ``kappa_q``, of either sign. The
    filter is the quasi-likelihood of Duan and Simonato (1999): the exact mean and variance of a
    step, the variance at max(x, 0).

    Parameters
    ----------
    factors : {1, 2}, default 1
    units, dt, fixed, cov_type, warm_start, random_state
        See `CurveModel`.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> CIRCurve().fit(load_example_curves()).term_premium(10).shape
    (240,)
    """

    def _check_options(self) -> None:
        check_choice("factors", self.factors, (1, 2))

    def _check_yields(self, panel: Panel) -> None:
        for row, column in np.argwhere(panel.values < 0)[:1]:
            raise NonPositiveRateError(
                f"{self._title()} allows no negative yield, but the {panel.maturities[column]:g}-"
                f"year one is {panel.values[row, column]:g} {panel.place(row)}. Use 'afns', 'dns' "
                "or a Vasicek curve model."
            )

    def _blocks(self) -> Sequence[Block]:
        theta = Parameter("theta", lower=0, search="log", floor=1e-10, times="kappa")
        neutral = Parameter("kappa_q", floor=-5, ceiling=1e3)
        return [vector(each, self.factors) for each in (SPEED, theta, _SIGMA, neutral)]

    def _measurement(self, p: Arrays, maturities: Array) -> tuple[Any, Any]:
        parts = p["kappa"] * p["theta"], p["kappa_q"], p["sigma"]
        pull, kappa, sigma = (part[..., None, :] for part in parts)
        log_a, b = bond_terms(pull, kappa, sigma, maturities[:, None])
        return -log_a.sum(axis=-1) / maturities, b / maturities[:, None]

    def _transition(self, p: Arrays, dt: float) -> Transition:
        theta, spread, eye = p["theta"], p["sigma"] ** 2 / p["kappa"], np.eye(self.factors)
        lost = -np.expm1(-p["kappa"] * dt)
        kept, noise, lasting = (
            v[..., None] * eye for v in (1 - lost, theta * spread * lost**2 / 2, theta * spread / 2)
        )
        return Transition(
            theta * lost, kept, noise, State(theta, lasting), spread * lost * (1 - lost)
        )

    def _starts(self, y: Array, maturities: Array, dt: float, held: Arrays) -> Sequence[Arrays]:
        starts = []
        for start in self._gaussian_starts(y, maturities, dt, held):
            # The factors share the level, and each reverts under both measures to its share.
            share = np.full(self.factors, max(start["theta_q"], 1e-3) / self.factors)
            theta, neutral = np.maximum(share + start["theta"], share / 4), start["kappa_q"]
            kappa = np.maximum(neutral, 0.02) * share / theta
            starts.append(
                start | {"kappa": kappa, "theta": theta, "sigma": start["sigma"] / np.sqrt(theta)}
            )
        return starts

    def _draw_factors(self, p: Arrays, x: Array, dt: float, rng: np.random.Generator) -> Array:
        return draw_square_root(
            np.maximum(x, 0), p["kappa"] * p["theta"], p["kappa"], p["sigma"], dt, rng
        )

    def _pricing(self, p: Arrays) -> Pricing:
        real, neutral = (
            Drift(p["kappa"] * p["theta"], np.diag(p[name])) for name in ("kappa", "kappa_q")
        )
        return Pricing(0.0, np.ones(self.factors), np.diag(p["sigma"]), real, neutral, True)
