import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rateestim

PACKAGE = Path(rateestim.__file__).parent
LAYERS = [
    *("exceptions", "numerics", "series", "distributions", "inference", "core", "models"),
    *("forecasters", "pricing", "evaluation", "report", "cli", "__main__"),
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("rateestim."))


@pytest.mark.parametrize("layer", LAYERS[1:-1])
def test_imports_point_down(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    for path in (PACKAGE / layer).rglob("*.py"):
        assert set(imported_layers(path)) <= allowed, path


def test_every_public_name_loads_and_is_documented():
    for name in rateestim.__all__:
        assert getattr(rateestim, name).__doc__, name


def modules_after(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_imports_nothing_heavy():
    loaded = modules_after("from rateestim.cli import app; app(['compare', '--help'])")
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "sklearn", "numba", "matplotlib"}


def test_a_closed_form_fit_needs_no_compiler():
    loaded = modules_after("from rateestim.cli import app; app(['fit', '--model', 'vasicek'])")
    assert "sklearn" in loaded
    assert not loaded & {"numba", "matplotlib"}
