import numpy as np
import pytest

from rateestim.exceptions import ParameterError
from rateestim.numerics.checks import check_choice


def test_a_choice_may_be_one_of_numpys_integers():
    check_choice("regimes", np.int64(2), (1, 2))
    with pytest.raises(ParameterError, match="regimes must be one of 1, 2"):
        check_choice("regimes", np.int64(3), (1, 2))
