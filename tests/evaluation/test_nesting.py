from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from rateestim import (
    CIR,
    CKLS,
    GARCH,
    GBM,
    ExponentialVasicek,
    GARCHJump,
    JumpExponentialVasicek,
    JumpMerton,
    JumpVasicek,
    Log,
    Merton,
    Vasicek,
    list_models,
    load_treasury_bills,
    make_model,
)
from rateestim.evaluation.candidates import as_model
from rateestim.evaluation.nesting import embed, is_nested, why_not_chi2

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

RATES = load_treasury_bills()[:120]
NOISE = pd.Series(np.random.default_rng(0).normal(size=120), RATES.index, name="x")

# Each model's nearest generalisations, read off the equations.
PARENTS = {
    "merton": ["vasicek", "jump-merton", "variance-gamma"],
    "gbm": ["exponential-vasicek", "jump-gbm"],
    "vasicek": ["ckls", "jump-vasicek", "garch", "vasicek-sv"],
    "brennan-schwartz": ["ckls", "bs-sv"],
    "ckls": ["ckls-sv"],
    "jump-merton": ["jump-vasicek"],
    "garch": ["garch-jump-1", "garch-t"],
    "garch-jump-1": ["garch-jump-2"],
    "garch-jump-2": ["garch-jump-3", "garch-jump-4"],
    "ckls-sv": ["ckls-mssv"],
    **{f"{level}-sv": ["ckls-sv", f"{level}-mssv"] for level in ("vasicek", "cir", "bs")},
    **{f"{level}-mssv": ["ckls-mssv"] for level in ("vasicek", "cir", "bs")},
}


def ancestors(name):
    return {a for parent in PARENTS.get(name, []) for a in (parent, *ancestors(parent))}


@cache
def fitted(name):
    tickless = {"tick": 0} if hasattr(make_model(name), "tick") else {}
    return make_model(name, **tickless).fit(RATES)


@pytest.mark.parametrize("name", list_models())
def test_the_whole_catalogue(name):
    wider = {other for other in list_models() if is_nested(fitted(name), fitted(other))}
    assert wider == {name} | ancestors(name)


@pytest.mark.parametrize(("name", "parent"), [(n, p) for n in PARENTS for p in PARENTS[n]])
def test_the_full_model_repeats_the_restricted_densities(name, parent):
    small, large = fitted(name), fitted(parent)
    point = embed(small, large, small.params_)
    # Where zero is degenerate, come close to it.
    point |= {k: near for k, near in (("nu", 1e-5), ("vol_sigma", 1e-3)) if point.get(k) == 0}
    point |= {"nu": 1e6} if point.get("nu") == np.inf else {}
    if "vol_kappa" in point.keys() - small.params_.keys():
        point["vol_kappa"] = 1.0
    twin = make_model(parent, **({"tick": 0} if hasattr(large, "tick") else {}), fixed=point)
    np.testing.assert_allclose(twin.fit(RATES).results_.llobs, small.results_.llobs, atol=0.01)


@pytest.mark.parametrize(
    ("restricted", "full", "expected"),
    [
        (CKLS(gamma=1.5), CKLS(), True),
        (CKLS(gamma=1.5), CKLS(gamma=1), False),
        (CIR(), CKLS(), False),
        (CIR(transition="euler"), CKLS(), True),
        (CIR(transition="euler"), CKLS(gamma=0.5), True),
        (CIR(fixed={"theta": 5}), CIR(), True),
        (CIR(fixed={"theta": 5}), CIR(fixed={"kappa": 1}), False),
        (CIR(fixed={"theta": 5}), CIR(transition="euler"), False),
        (CIR(fixed={"theta": 5, "kappa": 1}), CIR(fixed={"kappa": 1}, dt=1), False),
        (GBM(), CKLS(), False),
        (GBM(transition="euler"), CKLS(fixed={"alpha": 0}), True),
        (GBM(transition="euler"), JumpExponentialVasicek(), True),
        (ExponentialVasicek(), JumpExponentialVasicek(), False),
        (ExponentialVasicek(transition="euler"), JumpExponentialVasicek(), True),
        (Vasicek(), JumpVasicek(fixed={"theta": 5}), False),
        (Vasicek(fixed={"theta": 5}), JumpVasicek(fixed={"theta": 5, "jump_mean": 0}), True),
        (Vasicek(fixed={"kappa": 1}), Vasicek(fixed={"kappa": 1}, transition="euler"), False),
        (Vasicek(dt=1), JumpVasicek(dt=0.25), True),
        (Vasicek(dt="calendar"), JumpVasicek(dt="calendar"), False),
        (Vasicek(dt="calendar", transition="euler"), JumpVasicek(dt="calendar"), True),
        (Merton(dt="calendar"), Vasicek(dt="calendar"), True),
        (Merton(dt="calendar"), Vasicek(), False),
        (JumpMerton(), JumpVasicek(jumps="poisson"), False),
        (JumpVasicek(jumps="poisson"), GARCHJump("constant"), True),
        (Merton(), GARCH(fixed={"ar": 1}), True),
        (GARCH(), GARCH(exog_mean=NOISE), True),
        (GARCH(exog_mean=NOISE), GARCHJump("constant", exog_mean=NOISE), True),
        (GARCH(exog_mean=NOISE), GARCHJump("constant", exog_mean=NOISE**2), False),
        (make_pipeline(Log(), Merton()), make_pipeline(Log(), Vasicek()), True),
        (make_pipeline(Log(), Merton()), Vasicek(), False),
        (make_pipeline(make_pipeline(Log(), Merton())), Vasicek(), False),
        (make_pipeline(make_pipeline(Log(), Merton())), make_pipeline(Log(), Vasicek()), True),
    ],
)
def test_options_and_held_parameters(restricted, full, expected):
    assert is_nested(*(as_model(m).fit(RATES) for m in (restricted, full))) is expected


@pytest.mark.parametrize(
    ("restricted", "full", "reason"),
    [
        ("vasicek", "ckls", None),
        ("bs-sv", "ckls-sv", None),
        ("vasicek", "jump-vasicek", "boundary of jump_rate"),
        ("garch-jump-1", "garch-jump-2", "boundary of intensity_ar"),
        ("garch-jump-2", "garch-jump-3", "boundary of jump_var_slope"),
        ("cir-sv", "cir-mssv", "boundary of vol_shift"),
        ("merton", "variance-gamma", "boundary of nu"),
        ("merton", "vasicek", "unit root"),
        ("gbm", "exponential-vasicek", "unit root"),
        (Merton(fixed={"mu": 0}), Merton(), None),
        (Vasicek(fixed={"theta": 0}), Vasicek(), None),
        (CKLS(1, fixed={"alpha": 0, "beta": 0}), CKLS(fixed={"alpha": 0, "beta": 0}), None),
        (CKLS(fixed={"alpha": 0}), CKLS(), "unit root"),
        (GARCH(fixed={"alpha": 0.2, "beta": 0.8}), GARCH(), "alpha + beta ≤ 1"),
    ],
)
def test_where_chi2_is_valid(restricted, full, reason):
    pair = [fitted(m) if isinstance(m, str) else m.fit(RATES) for m in (restricted, full)]
    found = why_not_chi2(*pair)
    assert found is None if reason is None else reason in found
