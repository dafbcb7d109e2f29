"""Write what a user of one release might have stored: python tests/released/write.py FOLDER.

Run it once, with that release installed and without pyarrow, and commit the folder.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import rateestim as rs


def rates():
    """The training rates, those of an update, and those to score."""
    r = rs.load_treasury_bills()
    return r["1985":"2002"], r["2003":"2004"], r["2005":"2007"]


def answers(model):
    """What a stored model must still say."""
    later, results = rates()[2], model.results_
    return {
        "llf": results.llf,
        "params": results.params.tolist(),
        "bse": np.nan_to_num(results.bse, nan=-1).tolist(),
        "scores": model.score_samples(later).tolist(),
        "forecast": model.forecast(1, dates=later.index[:1]).iloc[0].tolist(),
        "facts": sorted(results.facts),
    }


def models():
    training, following, _ = rates()
    dates = rs.load_treasury_bills().index
    first_quarter = pd.Series(1.0 * (dates.quarter == 1), dates, name="first")
    particles = {"method": "particle", "n_particles": 112}
    unfitted = {
        "vasicek": rs.Vasicek(),
        "cir": rs.CIR(dt="calendar"),
        "gmm": rs.CKLS(gamma=1, method="gmm"),
        "jump": rs.JumpVasicek(),
        "variance-gamma": rs.VarianceGamma(),
        "garch": rs.GARCH(exog_mean=first_quarter),
        "garch-jump": rs.make_model("garch-jump-2"),
        "volatility": rs.make_model("cir-sv"),
        "regimes": rs.make_model("vasicek-mssv"),
        "particle-jump": rs.JumpVasicek(**particles),
        "particle-volatility": rs.make_model("cir-sv", **particles),
        "pipeline": rs.PipelineModel(make_pipeline(rs.Shift(1), rs.Log(), rs.GARCH())),
    }
    return {name: model.fit(training).update(following) for name, model in unfitted.items()}


def results():
    r = rates()[0]
    vasicek, cir, ckls = (kind().fit(r) for kind in (rs.Vasicek, rs.CIR, rs.CKLS))
    return {
        "results": cir.results_,
        "comparison": rs.compare(["vasicek", "cir", "ckls"], r),
        "vuong": rs.vuong_test(vasicek, cir),
        "ratio": rs.likelihood_ratio_test(vasicek, ckls),
        "restrictions": rs.ckls_restrictions(r, n_bootstrap=19),
        "diagnosis": rs.diagnose(cir),
        "hong-li": rs.hong_li_test(cir.pit(r).dropna()),
        "bootstrap": rs.bootstrap_parameters(vasicek, n_bootstrap=50),
        "description": rs.describe(r),
        "screening": rs.screen(r),
        "backtest": rs.backtest(["vasicek", "cir"], r, initial=50, horizon=[1, 2], refit_every=10),
    }


def others():
    r = rates()[0]
    steps = rs.DropGaps(), rs.Rescale(0.01), rs.ContinuousCompounding(), rs.DropOutliers()
    fits = [kind().fit(r) for kind in (rs.Vasicek, rs.GBM, rs.CIR, rs.JumpMerton, rs.GARCHJump)]
    fits += [rs.VarianceGamma().fit(r), rs.PipelineModel(make_pipeline(rs.Log(), fits[0])).fit(r)]
    return {
        "unfitted": rs.GARCH(tick=0),
        "pipeline": make_pipeline(*steps, rs.Vasicek()).fit(r),
        "laws": [law for fit in fits for law in fit.forecast_laws([1, 2], n_paths=5).values()],
        "steps": rs.make_model("cir-sv").fit(r).one_step(r[:4]),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, expected = Path(sys.argv[1]), {}
    for name, model in models().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
        model.save(folder / f"{name}.json")
        expected[name] = answers(model)
    (folder / "results.pickle").write_bytes(pickle.dumps(results()))
    (folder / "others.pickle").write_bytes(pickle.dumps(others()))
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
