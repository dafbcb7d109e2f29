"""Seeded studies of whether intervals cover, and tests keep their size. Arguments pick studies."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit, logsumexp

import rateestim as rs
from benchmarks import series
from benchmarks.data import series as real_series
from rateestim.inference.particle.inference import posterior_draws


def show(title: str, hits: list[dict[str, bool]]) -> None:
    table = pd.DataFrame(hits).astype(float)
    print(f"\n{title}, {len(table)} series")
    for name, column in table.items():
        print(f"  {name}: {column.mean():.1%} ± {column.sem():.1%}", flush=True)


def paths(name: str, truth: dict[str, float], dt: float, rows: int, n: int) -> np.ndarray:
    model = rs.make_model(name, dt=dt, fixed=truth).fit([truth["theta"]])
    return model.simulate(200 + rows, n, random_state=0)[200:].T


def forecasts(n: int = 1000) -> None:
    hits = []
    for path in paths("cir", {"kappa": 0.5, "theta": 5.0, "sigma": 0.8}, 1 / 12, 180, n):
        model, found = rs.CIR(dt=1 / 12).fit(path[:120]), {}
        for allowed in (False, True):
            table = model.forecast(60, n_paths=2000, parameter_uncertainty=allowed)
            for h in (12, 60):
                inside = table.loc[h, "q0.05"] <= path[119 + h] <= table.loc[h, "q0.95"]
                found[f"{h} months, parameter_uncertainty={allowed}"] = inside
        hits.append(found)
    show("90% forecast intervals of CIR, fitted to 120 months with kappa 0.5", hits)


def unit_root(n: int = 400) -> None:
    for kappa in (0.05, 0.2):
        truth, hits = {"kappa": kappa, "theta": 5.0, "sigma": 1.0}, []
        for path in paths("vasicek", truth, 1 / 12, 240, n):
            model = rs.Vasicek(dt=1 / 12).fit(path)
            ends = {
                "conf_int": model.results_.conf_int(0.1).set_axis(["lower", "upper"], axis=1),
                "profile_intervals": rs.profile_intervals(model, ["kappa", "theta"], alpha=0.1),
            }
            hits.append(
                {
                    f"{name}, {kind}": table.loc[name, "lower"]
                    <= truth[name]
                    <= table.loc[name, "upper"]
                    for kind, table in ends.items()
                    for name in ("kappa", "theta")
                }
            )
        show(f"90% intervals of Vasicek, on 240 months with kappa {kappa}", hits)


def size(n: int = 3000) -> None:
    hits = []
    for seed, path in enumerate(
        paths("vasicek", {"kappa": 1, "theta": 5, "sigma": 1}, 1 / 12, 200, n)
    ):
        model, found = rs.Vasicek(dt=1 / 12).fit(path), {}
        for refit in (False, True):
            test = rs.diagnose(model, lags=5, n_simulations=199, random_state=seed, refit=refit)
            found[f"Hong-Li W(5), refit={refit}"] = test.table.loc["Hong-Li W(5)", "pvalue"] <= 0.05
            found[f"diagnose, refit={refit}"] = not test.adequate
        hits.append(found)
    show("Rejections at 5% of a true Vasicek model, in sample on 200 rows", hits)


PRIORS = {"kappa": (0.01, 0.05), "theta": (3.0, 5.0), "vol_mean": (-7.0, -5.0)}
PRIORS |= {"vol_kappa": (0.05, 0.4), "vol_sigma": (0.3, 0.9), "vol_shift": (1.5, 4.0)}
PRIORS |= {"stay_low": (0.95, 0.995), "stay_high": (0.95, 0.995)}
SCALES = dict.fromkeys(("vol_sigma", "vol_shift"), (np.log, np.exp))
SCALES |= dict.fromkeys(("stay_low", "stay_high"), (logit, expit))
SCALES["vol_kappa"] = (lambda x: logit(x / 2), lambda u: 2 * expit(u))


def prior_of(name: str, interval) -> tuple[float, float]:
    """The mean and the standard deviation on the parameter's own scale."""
    low, high = SCALES.get(name, (np.asarray,))[0](np.asarray(interval))
    return (low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.95))


def natural(name: str, u: float) -> float:
    return float(SCALES[name][1](u) if name in SCALES else u)


def particles(n: int = 500) -> None:
    rng, hits = np.random.default_rng(0), []
    for seed in range(n):
        truth = {name: natural(name, rng.normal(*prior_of(name, PRIORS[name]))) for name in PRIORS}
        path = (
            rs.make_model("vasicek-mssv", fixed=truth).fit([4.0]).simulate(400, random_state=seed)
        )
        model = rs.make_model("vasicek-mssv", method="particle", priors=PRIORS, tick=0)
        table = model.set_params(random_state=seed).fit(np.append(4.0, path)).results_.posterior
        hits.append(
            {k: table.loc[k, "lower"] <= v <= table.loc[k, "upper"] for k, v in truth.items()}
        )
    show("90% posterior intervals of vasicek-mssv, on 400 steps drawn from the prior", hits)


def by_importance_sampling(model, rates: pd.Series, n_draws: int) -> float:
    """The marginal log-likelihood under the model's own priors, from fits with all held."""
    results, rng = model.results_, np.random.default_rng(0)
    names, (values, weights) = list(results.params.index), posterior_draws(results.estimate.details)
    u = np.array(
        [SCALES.get(k, (np.asarray,))[0](row) for k, row in zip(names, values, strict=True)]
    )
    guess = stats.multivariate_t(u @ weights, np.cov(u, aweights=weights), df=5)
    priors = np.array([prior_of(name, results.priors.loc[name]) for name in names]).T
    points = guess.rvs(n_draws, rng)
    log_weights = stats.norm.logpdf(points, *priors).sum(axis=1) - guess.logpdf(points)
    for i, point in enumerate(points):
        held = {name: natural(name, x) for name, x in zip(names, point, strict=True)}
        exact = rs.StochasticVolatility(model.gamma, model.regimes, tick=model.tick_, fixed=held)
        log_weights[i] += exact.fit(rates).results_.llf
    return float(logsumexp(log_weights) - np.log(n_draws))


def marginal() -> None:
    rates = real_series("r007.csv", "R007", end="2008")
    print("\nMarginal log-likelihoods on daily R007: ours, importance sampling, and the maximum")
    for name in (f"{a}-{b}" for b in ("sv", "mssv") for a in ("vasicek", "cir", "bs", "ckls")):
        # A stated prior for vol_mean is independent of gamma, as the check assumes.
        model = rs.make_model(name, method="particle", priors={"vol_mean": (-16, -4)}).fit(rates)
        found = model.results_.llf, by_importance_sampling(model, rates, 500)
        highest = rs.make_model(name).fit(rates).results_.llf
        print(f"  {name}: {found[0]:.1f}, {found[1]:.1f}, {highest:.1f}", flush=True)


def means() -> None:
    print("\nThe farthest default 60-day mean from the last rate, in ranges of the series")
    for label, rates in series.headline().items():
        for part in (rates[: len(rates) // 2], rates):
            misses = {
                name: abs(model.forecast(60, n_paths=2000)["mean"] - part.iloc[-1]).max()
                for name, model in rs.compare(X=part).models.items()
            }
            worst = max(misses, key=lambda name: np.nan_to_num(misses[name], nan=np.inf))
            print(
                f"  {label}, {len(part)} rows: {misses[worst] / np.ptp(part):.2f} ({worst})",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = forecasts, unit_root, size, particles, marginal, means
    for study in studies:
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
