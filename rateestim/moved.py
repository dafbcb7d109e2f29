"""Where the modules of earlier releases have gone. Their pickles and imports find them here."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _into(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}.{module}": f"{new}.{module}" for module in modules.split()}


# Each old module, and those that now hold its names.
MODULES = {
    **_into("core", "numerics", "compiled elementary"),
    **_into("core", "distributions", "crps transformed"),
    **_into("core", "inference", "axes covariance likelihood space particle"),
    **_into("core", "core.short_rate", "dynamics learning paths"),
    **_into("core.particle", "inference.particle", "annealing contract inference kernels"),
    **_into("core.particle", "inference.particle", "priors renewal sweep"),
    "core.particle.audit": "core.short_rate.particle_audit",
    "core.particle.results": "core.short_rate.particle_results",
    "core.distributions": "distributions.normal distributions.base distributions.pooled",
    "core.estimation": "inference.estimation core.short_rate.dynamics",
    "core.fitting": "core.short_rate.model",
    "core.forecasting": "core.short_rate.model core.short_rate.outlook series.timing.schedule",
    "core.lanes": "numerics.simd numerics.compiled",
    "core.lane_functions": "numerics.simd_functions",
    "core.optimiser": "inference.optimiser.search",
    "core.optimiser_kernels": "inference.optimiser.kernels",
    "core.quadratic": "inference.optimiser.quadratic",
    "core.remarks": "core.short_rate.review",
    "core.scoring": "core.short_rate.density core.short_rate.model",
    "core.steps": "core.short_rate.steps series.timing.clock",
    **_into("models", "forecasters", "pipeline pipeline_steps storage"),
    **_into("evaluation", "evaluation.selection", "comparison ranking standing verdict vuong"),
    **_into("evaluation", "evaluation.selection", "vuong_variance"),
    **_into("evaluation", "evaluation.hypotheses", "bootstrap likelihood_ratio restrictions"),
    **_into("evaluation", "evaluation.adequacy", "description screening diagnosis hong_li"),
    **_into("evaluation", "evaluation.adequacy", "hong_li_statistics residual_tests"),
    **_into("evaluation", "evaluation.adequacy", "simulation_errors"),
    "core.parameters": "inference.parameters numerics.checks",
    "models.base": "core.short_rate.model",
    "models.volatility.remarks": "models.volatility.review",
    **_into("series.reading", "series.reading.common", "limits messages options words"),
    **_into("series.reading", "series.reading.cells", "dates numeric_dates shapes"),
    **_into("series.reading", "series.reading.formats", "decoding delimited source workbook"),
    **_into("series.reading", "series.reading.tables", "alignment columns date_columns header"),
    **_into("series.reading", "series.reading.tables", "joining layout numbers rows table"),
    "series.reading.cautions": "series.reading.plausibility",
    **_into("cli", "cli.common", "choice command options output source"),
    "evaluation.step_terms": "models.step_terms",
}
_RENAMED = {
    **dict.fromkeys(("Fitting", "Scoring", "Forecasting", "NamedModel"), "ShortRateModel"),
    **{f"{kind}_concerns": f"{kind}_warnings" for kind in ("reversion", "data", "regime")},
    **{"Climb": "LocalSearch", "Remarks": "Messages", "cautions": "series_warnings"},
    "_known": "known",
}


def forwarding(module: str, homes: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for ``module`` that finds its former names in ``homes``."""

    def find(name: str) -> Any:
        for home in () if name.startswith("__") else homes.split():
            found = vars(import_module(f"rateestim.{home}"))
            if (today := _RENAMED.get(name, name)) in found:
                return found[today]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _FormerModules:
    """A finder and loader, asked only about modules that no file provides."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith("rateestim.") and name.removeprefix("rateestim.") in MODULES:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = MODULES[module.__name__.removeprefix("rateestim.")]
        vars(module)["__getattr__"] = forwarding(module.__name__, homes)


def install() -> None:
    """Make the old modules importable."""
    sys.meta_path.append(_FormerModules())
