import numpy as np
import pytest

from rateestim import CKLS, JumpVasicek
from rateestim.core.registry import model_name


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (CKLS(gamma=np.int64(1)), "brennan-schwartz"),
        (CKLS(gamma=np.float32(1.5)), "ckls(gamma=1.5)"),
        (CKLS(fixed={"beta": np.int64(0)}), "ckls(fixed={beta: 0})"),
        (CKLS(fixed={}), "ckls"),
        (JumpVasicek(n_particles=1_000_000), "jump-vasicek(n_particles=1000000)"),
    ],
)
def test_a_name_shows_any_kind_of_number(model, name):
    assert model_name(model) == name
