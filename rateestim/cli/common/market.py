"""The options that say what to price with: a saved model, or a file of curves."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Option

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import Units, parse_call, parse_number
from rateestim.cli.common.source import Source
from rateestim.exceptions import ParameterError


@dataclass
class Market:
    """With FILE, it gives a pricer."""

    model: Annotated[
        str | None,
        Option(
            "--model",
            "-m",
            metavar="NAME(…)",
            help="In decimals, such as 'hull-white(kappa=0.1,sigma=0.01)' on FILE's last curve.",
        ),
    ] = None
    curve: Annotated[
        str | None, Option("--curve", metavar="FILE", help="Infer a saved model's price of risk.")
    ] = None
    price_of_risk: Annotated[
        float | None, Option("--price-of-risk", metavar="NUMBER", help="Negative raises yields.")
    ] = None
    yields: Annotated[
        str, Option("--yields", metavar="KIND", help="What a curve file holds: auto, zero or par.")
    ] = "auto"
    units: Units = "auto"
    dt: Annotated[
        str | None, Option("--dt", metavar="YEARS", help="The step of a model with no dates.")
    ] = None

    def pricer(self, source: Source, *, needs_volatility: bool, **simulation: Any) -> Any:
        """The pricer; it says on standard error what it assumed."""
        import rateestim as rs

        options: dict[str, Any] = (
            {} if self.price_of_risk is None else {"price_of_risk": self.price_of_risk}
        )
        if source.is_saved_model():
            if self.model:
                raise ParameterError("FILE is a saved model already. Drop --model.")
            model = rs.load_model(str(source.file))
            if self.curve:
                options["curve"] = self._zero_curve(replace(source, file=self.curve))
            if model._family != "curve":
                options |= {
                    "units": self.units,
                    "dt": self.dt and parse_number(self.dt),
                } | simulation
        elif self.model:
            model, given = parse_call(self.model)
            options |= given
            if "r0" not in given:
                options["curve"] = self._zero_curve(replace(source, file=source.file or self.curve))
        elif needs_volatility:
            raise ParameterError(
                "A curve alone prices bonds. For options or scenarios, give a saved model as FILE, "
                "or add --model 'hull-white(kappa=0.1,sigma=0.01)'."
            )
        else:
            return rs.pricer("hull-white", curve=self._zero_curve(source), kappa=0, sigma=0)
        found = rs.pricer(model, **options)
        print_note(
            " ".join(note for note in found.notes if "assumed to be zero" not in note) or found
        )
        return found

    def _zero_curve(self, source: Source) -> Any:
        from rateestim.pricing.zero_curve import ZeroCurve
        from rateestim.series.units import resolve_units

        panel = source.read_panel(kind=self.yields, units=self.units)
        units, is_par = resolve_units(panel, self.units), panel.attrs.get("kind") == "par"
        print_note(
            f"The curve is that of {str(panel.index[-1]).removesuffix(' 00:00:00')}. {units.note}"
        )
        return (ZeroCurve.from_par if is_par else ZeroCurve)(panel.iloc[-1], units=units.name)
