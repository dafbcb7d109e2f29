"""How often each test rejects at a nominal 5%: its size under a true null, else its power.

    python benchmarks/size_and_power.py [--scale 0.1] [--jobs -1] [STUDY ...]

Every study is seeded. A rate from R series has a standard error of √(0.05·0.95/R) near 5%.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rateestim import (
    CKLS,
    JumpVasicek,
    Merton,
    Vasicek,
    bootstrap_parameters,
    diagnose,
    hong_li_test,
    likelihood_ratio_test,
    make_model,
    screen,
    vuong_test,
)
from rateestim.evaluation.adequacy.residual_tests import west_cho

LEVEL = 0.05
MONTH, DAY = 1 / 12, 1 / 252
SLOW = {"kappa": 0.3, "theta": 6.0, "sigma": 1.0}
FAST = {"kappa": 10.0, "theta": 6.0, "sigma": 2.0}
JUMPS = {"jump_rate": 15.0, "jump_mean": 0.0, "jump_std": 0.4}
LEVEL_EFFECT = {"alpha": 3.0, "beta": -0.5, "sigma": 0.11, "gamma": 1.5}
GARCH = {"const": 0.24, "ar": 0.96, "omega": 8e-4, "alpha": 0.15, "beta": 0.8}


def simulate(name, fixed, dt, n_steps, seed, **options):
    model = make_model(name, dt=dt, fixed=fixed, **options).fit([6.0])
    return np.append(6.0, model.simulate(n_steps, random_state=seed))


def rejections(pvalues):
    return {test: pvalue <= LEVEL for test, pvalue in pvalues.items()}


def hong_li_pvalues(z):
    test = hong_li_test(z, lags=5, n_simulations=4999)
    statistics = {"Q(1)": test.w(1), "W(5)": test.w(5), "M(1,1)": test.m(1, 1)}
    return {f"{name}, simulated": s.pvalue for name, s in statistics.items()} | {
        f"{name}, normal": s.normal_pvalue for name, s in statistics.items()
    }


def uniforms(seed):
    """Size: 1,000 independent uniforms."""
    z = np.random.default_rng(seed).random(1000)
    return rejections(hong_li_pvalues(z) | {"West-Cho": west_cho(z, 10)[1]})


def many_uniforms(seed):
    """Size: 25,000 independent uniforms, which are tested against shorter series."""
    return rejections(hong_li_pvalues(np.random.default_rng(seed).random(25_000)))


def transforms_in_sample(seed):
    """Size: Vasicek fitted to 1,000 steps of itself."""
    rates = simulate("vasicek", FAST, DAY, 1000, seed)
    return rejections(hong_li_pvalues(Vasicek(dt=DAY).fit(rates).pit(rates)))


def diagnosis_of(model, rates):
    diagnosis = diagnose(model, rates, refit=False)
    pvalues = diagnosis.table["pvalue"].filter(regex="^(?!Hong-Li [QM])")
    aspects = ("mean", "variance", "skew", "tails")
    return (
        {"verdict": not diagnosis.adequate}
        | {f"names the {aspect}": aspect in diagnosis.misspecified for aspect in aspects}
        | rejections(pvalues.to_dict())
    )


def diagnosis_known(seed):
    """Size: 1,000 steps of Vasicek, at the true parameters."""
    return diagnosis_of(Vasicek(dt=DAY, fixed=FAST), simulate("vasicek", FAST, DAY, 1000, seed))


def diagnosis_in_sample(seed):
    """Size: Vasicek fitted to 1,000 steps of itself."""
    return diagnosis_of(Vasicek(dt=DAY), simulate("vasicek", FAST, DAY, 1000, seed))


def diagnosis_of_jumps(seed):
    """Power: Vasicek fitted to 1,000 steps with jumps."""
    return diagnosis_of(Vasicek(dt=DAY), simulate("jump-vasicek", FAST | JUMPS, DAY, 1000, seed))


def diagnosis_of_garch(seed):
    """Power: Vasicek fitted to 1,000 steps of GARCH."""
    return diagnosis_of(Vasicek(dt=DAY), simulate("garch", GARCH, DAY, 1000, seed))


def gamma(seed):
    """Size for γ = 1.5, power for γ = 1: 300 months of CKLS with γ = 1.5."""
    found = {}
    rates = simulate("ckls", LEVEL_EFFECT, MONTH, 300, seed, transition="euler")
    full = CKLS(dt=MONTH).fit(rates)
    for value in (1.5, 1.0):
        restricted = CKLS(value, dt=MONTH).fit(rates)
        found[f"LR, γ = {value:g}"] = likelihood_ratio_test(restricted, full).pvalue
        moments = CKLS(value, method="gmm", dt=MONTH).fit(rates)
        found[f"J, γ = {value:g}"] = moments.results_.j_test.pvalue
    return rejections(found)


def both_pvalues(restricted, full, rates, seed):
    fits = restricted.fit(rates), full.fit(rates)
    test = likelihood_ratio_test(*fits, n_bootstrap=19, random_state=seed + 10**6)
    return rejections({"LR, bootstrap": test.pvalue, "LR, χ²": test.chi2_pvalue})


def unit_root(seed):
    """Size: Merton within Vasicek, on 240 months of Merton."""
    rates = simulate("merton", {"mu": 0.0, "sigma": 1.0}, MONTH, 240, seed)
    return both_pvalues(Merton(dt=MONTH), Vasicek(dt=MONTH), rates, seed)


def no_jumps(seed):
    """Size: Vasicek within jump Vasicek, on 250 steps of Vasicek."""
    rates = simulate("vasicek", FAST, DAY, 250, seed)
    return both_pvalues(Vasicek(dt=DAY), JumpVasicek(dt=DAY), rates, seed)


def jumps(seed):
    """Power: Vasicek within jump Vasicek, on 250 steps with jumps."""
    rates = simulate("jump-vasicek", FAST | JUMPS, DAY, 250, seed)
    return both_pvalues(Vasicek(dt=DAY), JumpVasicek(dt=DAY), rates, seed)


def vuong_tie(seed):
    """Size: on 500 steps of Merton, two whose drifts are equally wrong."""
    rates = simulate("merton", {"mu": 0.0, "sigma": 1.0}, 1.0, 500, seed)
    a, b = (Merton(fixed={"mu": mu}).fit(rates) for mu in (-0.3, 0.3))
    return rejections({kind: vuong_test(a, b, variance=kind).pvalue for kind in ("hac", "iid")})


def vuong_rejections(a, b):
    test = vuong_test(a, b)
    return rejections({"hac": test.pvalue, "variance": test.variance_test.pvalue})


def vuong_overlap(seed):
    """Size: on 300 months of CKLS, two restrictions that both hold."""
    rates = simulate("ckls", LEVEL_EFFECT, MONTH, 300, seed)
    a, b = (CKLS(dt=MONTH, fixed={name: LEVEL_EFFECT[name]}) for name in ("gamma", "alpha"))
    return vuong_rejections(a.fit(rates), b.fit(rates))


def vuong_power(seed):
    """Power: CIR against Vasicek, on 300 months of CIR."""
    rates = simulate("cir", SLOW, MONTH, 300, seed)
    return vuong_rejections(*(make_model(name, dt=MONTH).fit(rates) for name in ("cir", "vasicek")))


def screening(seed):
    """Size on 1,000 steps of GBM, power on as many of jump Vasicek."""
    found = {}
    for name, fixed in (("gbm", {"mu": 0.0, "sigma": 0.2}), ("jump-vasicek", FAST | JUMPS)):
        answer = screen(simulate(name, fixed, DAY, 1000, seed))
        found[f"{name}: reverts"] = answer.mean_reverting
        found[f"{name}: fat tails"] = answer.fat_tails
        found[f"{name}: tail index"] = answer.table.loc["tail index, log changes", "pvalue"] < LEVEL
    return found


def bias_correction(seed):
    """Mean errors and coverage of 95% intervals: 20 years of monthly rates with κ = 0.3."""
    found = {}
    for name in ("vasicek", "cir"):
        truth = SLOW | ({"sigma": 0.4} if name == "cir" else {})
        model = make_model(name, dt=MONTH).fit(simulate(name, truth, MONTH, 240, seed))
        table = bootstrap_parameters(model, n_bootstrap=99, random_state=seed + 10**6).table
        for column in ("estimate", "corrected"):
            found[f"{name}: error of kappa, {column}"] = table.loc["kappa", column] - truth["kappa"]
        for parameter, (lower, upper) in table[["lower", "upper"]].iterrows():
            found[f"{name}: covers {parameter}"] = lower <= truth[parameter] <= upper
    return found


# Each study, and its number of series.
STUDIES = {
    uniforms: 2000,
    many_uniforms: 2000,
    transforms_in_sample: 1000,
    diagnosis_known: 600,
    diagnosis_in_sample: 600,
    diagnosis_of_jumps: 100,
    diagnosis_of_garch: 100,
    gamma: 1000,
    unit_root: 600,
    no_jumps: 300,
    jumps: 50,
    vuong_tie: 1000,
    vuong_overlap: 500,
    vuong_power: 200,
    screening: 500,
    bias_correction: 200,
}


def quietly(study, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return study(seed)


def run(study, n_series, n_jobs=None):
    """The mean of each of a study's findings over ``n_series`` seeds."""
    found = Parallel(n_jobs)(delayed(quietly)(study, seed) for seed in range(1, n_series + 1))
    return pd.DataFrame(found).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=", ".join(study.__name__ for study in STUDIES))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of series")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for study, n_series in STUDIES.items():
        if study.__name__ in options.studies or not options.studies:
            n_series = max(1, round(n_series * options.scale))
            print(f"\n{study.__name__}, {n_series:,} series. {study.__doc__}")
            print(run(study, n_series, options.jobs).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
