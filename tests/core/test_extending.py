"""Models as a user writes them, against today's hooks and against the first release's."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rateestim.core.dynamics import Filtered  # where the first release had it

import rateestim as rs
from rateestim.core import registry
from rateestim.exceptions import ParameterError, RateEstimWarning, ReadError
from tests.truth import TRUTH, simulated

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
RATES = rs.load_treasury_bills()[:"2007"]


class ThreeHalves(rs.ShortRateModel):
    """As the first release's manual has it."""

    requires_positive_rates = True

    def _parameters(self, sample):
        return [
            rs.Parameter("kappa"),
            rs.Parameter("theta", times="kappa"),
            rs.Parameter("sigma", lower=0, search="log"),
        ]

    def _starts(self, sample, held):
        level = sample.rate.mean()
        sigma = np.std((sample.outcome - sample.rate) / np.sqrt(sample.rate**3 * sample.dt))
        return [{"kappa": 0.01 / (level * sample.mean_dt), "theta": level, "sigma": sigma}]

    def _next_rate(self, p, step, latent):
        r, dt = step.rate, step.dt
        return rs.Normal(r + p["kappa"] * r * (p["theta"] - r) * dt, p["sigma"] ** 2 * r**3 * dt)


class Momentum(rs.ShortRateModel):
    """Each change keeps a share of the last."""

    def define_parameters(self, sample):
        return [rs.Parameter("share"), rs.Parameter("sigma", lower=0, search="log")]

    def starting_values(self, sample, held):
        return [{"share": 0.1, "sigma": sample.scale}]

    def initial_state(self, p, training):
        return {"change": 0.0}

    def next_rate(self, p, step, latent):
        return rs.Normal(step.rate + p["share"] * latent["change"], p["sigma"] ** 2)

    def next_state(self, p, step, state, outcome):
        return {"change": outcome - step.rate}


class FilterOnly(rs.ShortRateModel):
    """The same by the first release's hooks, with no _draw_step."""

    _continuous_time = False
    _parameters, _starts = Momentum.define_parameters, Momentum.starting_values
    _next_rate = Momentum.next_rate

    def _initial_state(self, p, training):
        return {"change": np.zeros(1)}

    def _filter(self, p, sample, state):
        changes = np.concatenate([state["change"], sample.outcome - sample.rate])
        return Filtered({"change": changes[:-1]}, {}, {"change": changes[-1:]})

    def _draw_latent(self, p, state, n_paths, rng):
        return {"change": np.repeat(state["change"], n_paths)}


class WrittenTwice(FilterOnly):
    def _draw_step(self, p, step, latent, rng):
        rates = self._next_rate(p, step, latent).sample(rng)
        return rates, {"change": rates - step.rate}


@pytest.mark.parametrize("kind", [ThreeHalves, Momentum, WrittenTwice])
def test_a_users_model_passes_the_checks(kind):
    assert len(rs.check_model(kind())) == 8


@pytest.mark.parametrize("name", ["cir", "jump-gbm", "garch-t", "garch-jump-2", "cir-mssv"])
def test_our_own_pass_them(name):
    assert len(rs.check_model(rs.make_model(name), simulated(name)[0][:400])) == 8


@pytest.mark.parametrize("kind", [Momentum, FilterOnly, WrittenTwice])
def test_the_state_moves_in_a_simulation(kind):
    model = kind(fixed={"share": 0.5, "sigma": 1.0}).fit([0.0, 0.0])
    exact = np.sqrt(np.sum(np.cumsum(0.5 ** np.arange(4)) ** 2))
    assert model.simulate(4, 3000, random_state=0)[-1].std() == pytest.approx(exact, rel=0.04)
    changes = np.diff(RATES)
    share = changes[1:] @ changes[:-1] / (changes[:-1] @ changes[:-1])
    assert kind().fit(RATES).params_["share"] == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize("hook", ["next_rate", "_next_rate"])
@pytest.mark.parametrize("parent", [rs.Vasicek, rs.CIR, rs.JumpVasicek, rs.GARCH])
def test_a_changed_step_is_the_one_that_is_fitted(parent, hook):
    def heavy_tailed(self, p, step, latent):
        law = getattr(super(kind, self), hook)(p, step, latent)
        return rs.StudentT(law.mean(), law.var(), 4.0)

    kind = type("HeavyTailed", (parent,), {hook: heavy_tailed})
    model, plain = kind().fit(RATES), parent().fit(RATES)
    assert model.results_.llf == pytest.approx(model.score_samples(RATES).sum())
    assert model.results_.llf > kind(fixed=plain.params_).fit(RATES).results_.llf + 0.1
    rs.check_model(kind())


def test_a_changed_recursion_drops_the_compiled_one():
    class Asymmetric(rs.GARCH):
        def next_state(self, p, step, state, outcome):
            following = super().next_state(p, step, state, outcome)
            return following | {
                "variance": following["variance"] * (1 + 0.2 * (outcome > step.rate))
            }

    held = rs.GARCH().fit(RATES).params_
    ours, theirs = (kind(fixed=held).fit(RATES).filter(RATES) for kind in (Asymmetric, rs.GARCH))
    assert (ours["variance"] / theirs["variance"]).median() > 1.05


@pytest.mark.parametrize("name", ["garch", "garch-jump-2", "garch-jump-4"])
def test_a_compiled_filter_is_held_to_the_plain_one(name):
    rates = simulated(name)[0][:80]
    model = rs.make_model(name, fixed=TRUTH[name]).fit(rates)
    sample, start = model._prepare(rates)[2], model.initial_state_
    plain = rs.ShortRateModel._filter(model, model.params_, sample, start)
    for key, values in model._filter(model.params_, sample, start).latent.items():
        assert_allclose(values, plain.latent[key], rtol=1e-7)


def test_the_checks_catch_a_state_that_is_simulated_wrongly():
    class Frozen(FilterOnly):
        def _draw_step(self, p, step, latent, rng):
            return self._next_rate(p, step, latent).sample(rng), latent

    with pytest.raises(AssertionError, match="Simulated steps"):
        rs.check_model(Frozen(fixed={"share": 0.9}))


def test_particles_and_gmm_refuse_a_step_that_they_do_not_know():
    for parent, method in [(rs.JumpVasicek, "particle"), (rs.CKLS, "gmm")]:
        kind = type("Changed", (parent,), {"next_rate": ThreeHalves.next_rate})
        with pytest.raises(ParameterError, match="method='ml'"):
            kind(method=method).fit(RATES)


@pytest.fixture
def clean_registry():
    before = dict(registry.REGISTRY)
    yield
    registry.REGISTRY.clear()
    registry.REGISTRY.update(before)
    registry._nearest_name.cache_clear()


def test_a_registered_model_is_named_and_saved(clean_registry, tmp_path):
    rs.register_model("momentum", Momentum)
    model = rs.make_model("momentum").fit(RATES)
    model.save(tmp_path / "model.json")
    assert_allclose(rs.load_model(tmp_path / "model.json").forecast(3), model.forecast(3))
    assert "momentum" in rs.compare(["momentum", "cir"], RATES).table.index
    del registry.REGISTRY["momentum"]
    with pytest.raises(ReadError, match="register_model"):
        rs.load_model(tmp_path / "model.json")
    with pytest.raises(ParameterError, match="own models"):
        rs.register_model("cir", Momentum)


def test_entry_points_reach_the_commands(clean_registry, monkeypatch):
    from typer.testing import CliRunner

    from rateestim.cli import app

    points = [
        SimpleNamespace(name="broken", value="nowhere:Model", load=lambda: 1 / 0),
        SimpleNamespace(name="momentum", value="theirs:Momentum", load=lambda: Momentum),
    ]
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: points)
    registry.load_entry_points.cache_clear()
    with pytest.warns(RateEstimWarning, match="'broken'"):
        registry.load_entry_points()
    assert "share" in CliRunner().invoke(app, ["fit", "--model", "momentum"]).output
