"""The density of a step with at most one jump, on vectors."""

from rateestim.numerics.compiled import inlined
from rateestim.numerics.simd import Vector, if_below, sqrt
from rateestim.numerics.simd_functions import exp


@inlined
def scaled_densities(
    chance: Vector, residual: Vector, calm_precision: Vector, miss: Vector, jump_precision: Vector
) -> tuple[Vector, Vector, Vector]:
    """A log scale, and over it √2π times the step's density without a jump, and with one.

    ``miss`` is what the jump's mean leaves of the ``residual``.
    """
    # A component that cannot happen must not set the scale of the other.
    calm = if_below(chance, 1.0, -0.5 * residual * residual * calm_precision, -1e308)
    jump = if_below(0.0, chance, -0.5 * miss * miss * jump_precision, -1e308)
    top = if_below(calm, jump, jump, calm)
    lesser = exp(if_below(calm, jump, calm, jump) - top)
    return (
        top,
        if_below(calm, jump, lesser, 1.0) * sqrt(calm_precision),
        if_below(calm, jump, 1.0, lesser) * sqrt(jump_precision),
    )
