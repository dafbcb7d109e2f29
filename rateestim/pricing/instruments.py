"""Bonds and European options, for any model whose bond prices are exponential-affine."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from rateestim.core.curve.form import Drift
from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.pricing.checks import decimal, finite, in_order, plain, together, years
from rateestim.pricing.simulation import Simulating
from rateestim.pricing.zero_curve import coupons
from rateestim.series.par_yields import COUPON_PERIOD


class Exchange(NamedTuple):
    """Rights to receive 1 at ``expiry`` in return for ``flows`` at later ``times``: a row each.

    A payer swaption, a caplet and a put on a bond are each such a right.
    """

    expiry: Array
    times: Array
    flows: Array

    @classmethod
    def swap(cls, start: Array, end: Array, period: Array, strike: Array) -> Exchange:
        """The right to pay ``strike`` on a swap."""
        times, accruals = coupons(start, end, period)
        flows = strike[..., None] * accruals
        flows[..., -1] += 1
        return cls(start.ravel(), *(part.reshape(start.size, -1) for part in (times, flows)))

    @classmethod
    def caplets(
        cls, start: Array, end: Array, period: Array, strike: Array
    ) -> tuple[Exchange, Any]:
        """A cap's caplets, and the flat position of the cap to which each belongs."""
        times, accruals = (part.reshape(start.size, -1) for part in coupons(start, end, period))
        owners, real = np.nonzero(accruals)[0], accruals > 0
        flows = 1 + strike.ravel()[owners] * accruals[real]
        expiry = np.maximum(times[real] - accruals[real], 0)
        return cls(expiry, times[real][:, None], flows[:, None]), owners


class Pricer(Simulating):
    """Prices by formula, as `pricer` returns. Rates are decimals, times years, and the notional 1.

    Arguments broadcast. Coupons are counted back from the end, so a first period may be short.

    Examples
    --------
    >>> from rateestim import pricer
    >>> pricer("cir", r0=0.03, kappa=0.4, theta=0.05, sigma=0.1).bond([1, 5]).round(4)
    array([0.9671, 0.815 ])
    """

    state: Array
    _real_world: Drift | None

    def bond(self, maturity: Any, t: Any = 0.0, state: Any = None) -> Any:
        """The price at ``t`` of 1 paid at ``maturity``.

        ``state`` is that at ``t``, on its last axis: [r], [x, y] for G2++, or a curve model's
        factors in decimals. It may be left out for today.
        """
        t, maturity = together(years("t", t), years("maturity", maturity))
        in_order("t", t, "maturity", maturity)
        if state is None and t.any():
            raise ParameterError("A price at a later t depends on the state then. Pass state=.")
        if state is None:
            return plain(np.exp(self._log_discount(maturity)))
        x, n = decimal("state", state), len(self.state)
        x = x[..., None] if n == 1 and x.shape[-1:] != (1,) else x
        if x.shape[-1:] != (n,):
            raise ParameterError(
                f"state must have the {n} factors of {self.name} on its last axis."
            )
        log_a, b = self._bond_terms(t, maturity)
        together(t, x[..., 0])
        return plain(np.exp(log_a - (b * self._factors_of(x, t)).sum(axis=-1)))

    def coupon_bond(self, maturity: Any, coupon: Any, period: Any = COUPON_PERIOD) -> Any:
        """Today's price of ``coupon`` a year, paid each ``period``, and of 1 at the end."""
        return plain(self._present_values(maturity, coupon, period)[1].sum(axis=-1))

    def duration(
        self, maturity: Any, coupon: Any = 0.0, period: Any = COUPON_PERIOD, *, to: str = "curve"
    ) -> Any:
        """−P′/P, ``to`` a parallel shift of the ``"curve"``, or to the ``"short-rate"``."""
        return self._sensitivity(maturity, coupon, period, to, 1)

    def convexity(
        self, maturity: Any, coupon: Any = 0.0, period: Any = COUPON_PERIOD, *, to: str = "curve"
    ) -> Any:
        """P″/P, with the arguments of `duration`."""
        return self._sensitivity(maturity, coupon, period, to, 2)

    def bond_option(self, expiry: Any, maturity: Any, strike: Any, kind: str = "call") -> Any:
        """A European ``"call"`` or ``"put"`` on a zero-coupon bond; ``strike`` is a price."""
        check_choice("kind", kind, ("call", "put"))
        strike = finite("strike, a price for a notional of 1,", strike, 1e-12, 10)
        expiry, maturity, strike = together(
            years("expiry", expiry), years("maturity", maturity), strike
        )
        in_order("expiry", expiry, "maturity", maturity)
        right = Exchange(expiry.ravel(), maturity.reshape(-1, 1), 1 / strike.reshape(-1, 1))
        return plain(strike * self._value(right, kind == "put").reshape(strike.shape))

    def cap(self, start: Any, end: Any, period: Any, strike: Any) -> Any:
        """Each period pays period·max(L − strike, 0) at its end; L is set at its start."""
        return self._strip(*swap_terms(start, end, period, strike), pays=True)

    def floor(self, start: Any, end: Any, period: Any, strike: Any) -> Any:
        """As `cap`, with max(strike − L, 0)."""
        return self._strip(*swap_terms(start, end, period, strike), pays=False)

    def swaption(self, expiry: Any, end: Any, period: Any, strike: Any, kind: str = "payer") -> Any:
        """A European ``"payer"`` or ``"receiver"`` option on a swap from ``expiry`` to ``end``."""
        check_choice("kind", kind, ("payer", "receiver"))
        terms = swap_terms(expiry, end, period, strike)
        return plain(self._value(Exchange.swap(*terms), kind == "payer").reshape(terms[0].shape))

    @abstractmethod
    def _log_discount(self, t: Array) -> Array:
        """The log of today's price of 1 at ``t``."""

    @abstractmethod
    def _bond_terms(self, t: Array, maturity: Array) -> tuple[Array, Array]:
        """Log A and B of a bond's price at ``t``, A·exp(−B·x); B has a last axis of factors."""

    @abstractmethod
    def _expected_gain(self, right: Exchange) -> Array:
        """Each right's mean payoff under the forward measure of its expiry."""

    def _factors_of(self, state: Array, t: Array) -> Array:
        """The factors that a user's ``state`` stands for."""
        return state

    def _value(self, right: Exchange, pays: Any) -> Array:
        """The rights' prices; where ``pays`` is false, those of the opposite rights, by parity."""
        if not len(right.expiry):
            return np.empty(0)
        discount = np.exp(self._log_discount(right.expiry))
        owed = (right.flows * np.exp(self._log_discount(right.times))).sum(axis=-1)
        value = discount * self._expected_gain(right)
        return np.asarray(np.maximum(np.where(pays, value, value + owed - discount), 0))

    def _strip(self, *terms: Array, pays: bool) -> Any:
        caplets, owners = Exchange.caplets(*terms)
        return plain(np.bincount(owners, self._value(caplets, pays)).reshape(terms[0].shape))

    def _present_values(self, maturity: Any, coupon: Any, period: Any) -> tuple[Array, Array]:
        terms = together(
            years("maturity", maturity), finite("period", period), decimal("coupon", coupon)
        )
        _, times, flows = Exchange.swap(0 * terms[0], *terms)
        shape = *terms[0].shape, -1
        return times.reshape(shape), (flows * np.exp(self._log_discount(times))).reshape(shape)

    def _sensitivity(self, maturity: Any, coupon: Any, period: Any, to: str, power: int) -> Any:
        check_choice("to", to, ("curve", "short-rate")[: 1 + (len(self.state) == 1)])
        times, values = self._present_values(maturity, coupon, period)
        exposure = times if to == "curve" else self._bond_terms(0 * times, times)[1][..., 0]
        return plain((values * exposure**power).sum(axis=-1) / values.sum(axis=-1))

    def _real_drift(self) -> Drift:
        if self._real_world is None:
            raise ParameterError(
                f"This {self.name} pricer has risk-neutral parameters only. For real-world paths, "
                "give pricer a price_of_risk, which may be 0."
            )
        return self._real_world


def swap_terms(start: Any, end: Any, period: Any, strike: Any) -> tuple[Array, ...]:
    """The checked terms of a swap or a cap, in one shape."""
    times = years("The start", start), years("end", end), finite("period", period)
    terms = together(*times, decimal("strike", strike))
    if not (terms[1] > terms[0]).all():
        raise ParameterError("end must be after the start or the expiry. Both count from today.")
    return terms


def break_even(values: Array, slopes: Array, reach: float) -> Array:
    """The z, within ±``reach``, at which Σ values·exp(−slopes·z) is 1 over the last axis.

    This is Jamshidian's critical state. Newton's method runs on the log of what is received over
    what is paid, which is nearly linear in z, even with negative coupons.
    """
    z = np.zeros(values.shape[:-1])
    for _ in range(50):
        terms = values * np.exp(np.minimum(-slopes * z[..., None], 600))
        gains, costs = np.maximum(terms, 0), np.maximum(-terms, 0)
        received, spent = gains.sum(axis=-1) + 1e-300, 1 + costs.sum(axis=-1)
        slope = np.vecdot(gains, slopes) / received - np.vecdot(costs, slopes) / spent
        z, before = (
            np.clip(z + np.log(received / spent) / np.maximum(slope, 1e-100), -reach, reach),
            z,
        )
        if np.abs(z - before).max() < 1e-6 * reach:  # the error left is about its square
            break
    return z
