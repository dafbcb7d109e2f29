"""Level, slope and curvature, with and without arbitrage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import logm

from rateestim.core.curve.form import Drift, Pricing
from rateestim.core.curve.layout import LEAST_ERROR, Arrays, Block, Layout, matrix, scalar, vector
from rateestim.core.curve.model import CurveModel
from rateestim.core.curve.search import likelihood_of
from rateestim.exceptions import ParameterError
from rateestim.inference.estimation import Estimate, known
from rateestim.inference.kalman.system import Filtered, State, System, Transition
from rateestim.inference.parameters import Parameter
from rateestim.inference.space import SearchSpace
from rateestim.models.curves import factors
from rateestim.models.curves.factors import mean_decay
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

# Diebold and Li's 0.0609 a month: the curvature peaks at 30 months.
USUAL_DECAY = 0.7308
_DECAY = Parameter("decay", lower=0, search="log", floor=0.01, ceiling=20)


def nelson_siegel_loadings(decay: Any, maturities: Array) -> Any:
    """1, (1 − e⁻ˣ)/x and (1 − e⁻ˣ)/x − e⁻ˣ at x = decay·τ, with a row a maturity."""
    x = np.asarray(decay)[..., None] * maturities
    loadings, fall = np.ones((*x.shape, 3), x.dtype), np.expm1(-x)
    loadings[..., 1] = slope = -fall / x
    loadings[..., 2] = slope - fall - 1
    return loadings


class _NelsonSiegel(CurveModel):
    _factor_names = ("level", "slope", "curvature")

    correlated: bool

    def _check_options(self) -> None:
        check_choice("correlated", self.correlated, (False, True))

    def _nests_in(self, other: Any) -> bool:
        return bool(other.correlated or not self.correlated)

    def _blocks_with(self, speed: Parameter) -> Sequence[Block]:
        sigma = Parameter("sigma", lower=0, search="log", floor=1e-7)
        if self.correlated:
            moves = matrix(Parameter(speed.name), 3, "full"), matrix(sigma, 3, "triangular")
        else:
            moves = matrix(speed, 3), matrix(sigma, 3)
        return [moves[0], vector(Parameter("theta"), 3), moves[1], scalar(_DECAY)]

    def _starts(self, y: Array, maturities: Array, dt: float, held: Arrays) -> Sequence[Arrays]:
        decays = [float(held["decay"])] if "decay" in held else [0.25, USUAL_DECAY, 1.8]
        starts = []
        for decay in decays:
            loadings = nelson_siegel_loadings(decay, maturities)
            start = factors.independent_start(y, loadings, 1.0, dt) | {"decay": decay}
            starts.append(start)
            if self.correlated:
                ar, _, noise = factors.regress_steps(factors.regress_dates(y, loadings), True)
                ar *= min(1, np.max(start["ar"]) / np.abs(np.linalg.eigvals(ar)).max())
                linked = {
                    "ar": ar,
                    "kappa": -logm(ar).real / dt,
                    "sigma": np.linalg.cholesky(noise),
                }
                starts.append(start | linked)
        root = math.sqrt(dt) if self.continuous_time else 1.0
        return [start | {"sigma": start["sigma"] / root} for start in starts]


class DynamicNelsonSiegel(_NelsonSiegel):
    """y(τ) = level + slope·(1 − e⁻ˣ)/x + curvature·((1 − e⁻ˣ)/x − e⁻ˣ), with x = ``decay``·τ.

    The factors follow x′ = ``theta`` + ``ar``·(x − ``theta``) + ``sigma``·ε, per step (Diebold,
    Rudebusch and Aruoba 2006).

    Parameters
    ----------
    correlated : bool, default False
        Whether ``ar`` is full and ``sigma`` lower triangular. Otherwise both are diagonal.
    method : {"ml", "two-step"}, default "ml"
        Maximum likelihood, or Diebold and Li's (2006) regressions: one across the maturities for
        each date's factors, then one on their own past. Forecasts iterate the second.
    decay : float, optional
        Hold λ, per year. ``"two-step"`` holds it at 0.7308 unless it is given.
    units, dt, fixed, cov_type, warm_start, random_state
        See `CurveModel`.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> DynamicNelsonSiegel().fit(load_example_curves()).filter().columns.tolist()
    ['level', 'slope', 'curvature']
    """

    continuous_time = False

    def __init__(
        self,
        correlated: bool = False,
        *,
        method: str = "ml",
        decay: float | None = None,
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
        self.correlated = correlated
        self.method = method
        self.decay = decay

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("method", self.method, ("ml", "two-step"))
        if self.decay is not None and not (isinstance(self.decay, Real) and self.decay > 0):
            raise ParameterError(f"decay must be a positive number, per year, not {self.decay!r}.")

    def _held_by_options(self) -> dict[str, float]:
        if self.decay is not None:
            return {"decay": float(self.decay)}
        is_open = self.method == "ml" or (self.fixed is not None and "decay" in self.fixed)
        return {} if is_open else {"decay": USUAL_DECAY}

    def _blocks(self) -> Sequence[Block]:
        return self._blocks_with(Parameter("ar", -1, 1, floor=-0.999999, ceiling=0.999999))

    def _measurement(self, p: Arrays, maturities: Array) -> tuple[Any, Any]:
        return 0.0, nelson_siegel_loadings(p["decay"], maturities)

    def _transition(self, p: Arrays, dt: float) -> Transition:
        noise = p["sigma"] @ p["sigma"].mT
        move = factors.autoregression(p["ar"], p["theta"], noise, self.correlated)
        if self.method == "two-step" and not np.abs(np.linalg.eigvals(p["ar"].real)).max() < 1:
            return move._replace(first=State(0 * p["theta"], np.eye(3)))  # no stationary law
        return move

    def _filter(self, system: System, y: Array, smooth: bool = False) -> Filtered:
        run = super()._filter(system, y, smooth)
        if self.method == "ml":
            return run
        found, move = factors.regress_dates(y, system.loadings), system.transition
        is_known = np.isfinite(found[:, :1])
        means = np.where(is_known, found, run.means)
        predicted = np.vstack([run.predicted[:1], move.constant + means[:-1] @ move.matrix.T])
        return Filtered(run.log_densities, predicted, means, run.covariances * ~is_known[..., None])

    def _estimate(
        self, y: Array, maturities: Array, dt: float, layout: Layout, space: SearchSpace
    ) -> Estimate:
        if self.method == "ml":
            return super()._estimate(y, maturities, dt, layout, space)
        if space.held.keys() != {"decay"}:
            raise ParameterError("method='two-step' can hold only the decay. Use method='ml'.")
        loadings = nelson_siegel_loadings(space.held["decay"], maturities)
        found = factors.regress_dates(y, loadings)
        ar, constant, noise = factors.regress_steps(found, self.correlated)
        errors = np.maximum(factors.root_mean_squares(y - found @ loadings.T), LEAST_ERROR)
        lasting, n = np.linalg.inv(np.eye(3) - ar), len(y)
        p = {
            "ar": ar,
            "theta": lasting @ constant,
            "sigma": np.linalg.cholesky(noise),
            "error": errors,
        }
        spread = np.cov(found[np.isfinite(found[:, 0])].T) * (1.0 if self.correlated else np.eye(3))
        variances = {
            "ar": np.outer(noise.diagonal(), np.linalg.pinv(spread).diagonal()) / n,
            "theta": (lasting @ noise @ lasting.T).diagonal() / n,
            "sigma": noise.diagonal()[:, None] * (1 - np.eye(3) / 2) / n,
            "error": errors**2 / (2 * n),
        }
        values = layout.entries(p | space.held)
        rows = likelihood_of(self, layout, y, maturities, dt).rows(np.array(list(values.values())))
        covariance = partial(known, np.diag(list(layout.entries(variances).values())), [])
        return Estimate(values, space.free, rows, covariance, "least-squares", method="two-step")


class ArbitrageFreeNelsonSiegel(_NelsonSiegel):
    """The Nelson-Siegel curve less the convexity term that rules out arbitrage.

    The short rate is level + slope, and dx = ``kappa``(``theta`` − x)dt + ``sigma`` dW. With
    B(s) = s·b(s), each yield is lowered by ∫₀^τ ‖sigma′B(s)‖² ds / 2τ (Christensen, Diebold and
    Rudebusch 2011).

    Parameters
    ----------
    correlated : bool, default False
        Whether ``kappa`` is full and ``sigma`` lower triangular. Otherwise both are diagonal.
    units, dt, fixed, cov_type, warm_start, random_state
        See `CurveModel`.

    Examples
    --------
    >>> from rateestim import load_example_curves
    >>> round(ArbitrageFreeNelsonSiegel().fit(load_example_curves()).params_["decay"], 1)
    0.6
    """

    def __init__(
        self,
        correlated: bool = False,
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
        self.correlated = correlated

    def _blocks(self) -> Sequence[Block]:
        return self._blocks_with(factors.SPEED)

    def _measurement(self, p: Arrays, maturities: Array) -> tuple[Any, Any]:
        decay = np.asarray(p["decay"])[..., None]
        x, s = decay * maturities, (p["sigma"] @ p["sigma"].mT)[..., None]
        # The means, from 0 to x, of uᵏe⁻ᵘ and of uᵏe⁻²ᵘ; then those of the products of λB.
        m0, n0, fall = mean_decay(x), mean_decay(2 * x), np.exp(-x)
        m1, n1 = m0 - fall, (n0 - fall**2) / 2
        m2, n2 = 2 * m1 - x * fall, n1 - x * fall**2 / 2
        level_slope, slope_slope = x / 2 - m1, 1 - 2 * m0 + n0
        products = {
            (0, 0): x**2 / 3,
            (0, 1): 2 * level_slope,
            (0, 2): 2 * (level_slope - m2),
            (1, 1): slope_slope,
            (1, 2): 2 * (slope_slope - m1 + n1),
            (2, 2): slope_slope - 2 * m1 + 2 * n1 + n2,
        }
        convexity = sum(s[..., i, j, :] * mean for (i, j), mean in products.items()) / (
            2 * decay**2
        )
        return -convexity, nelson_siegel_loadings(p["decay"], maturities)

    def _transition(self, p: Arrays, dt: float) -> Transition:
        return factors.ornstein_uhlenbeck(p, dt, self.correlated)

    def _pricing(self, p: Arrays) -> Pricing:
        neutral = Drift(np.zeros(3), p["decay"] * np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1.0]]))
        real = Drift(p["kappa"] @ p["theta"], p["kappa"])
        return Pricing(0.0, np.array([1.0, 1.0, 0.0]), p["sigma"], real, neutral)
