import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import rateestim
from rateestim.moved import MODULES

PACKAGE = Path(rateestim.__file__).parent
LAYERS = [
    *("moved", "exceptions", "numerics", "series", "distributions", "inference", "core", "models"),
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


def test_no_folder_is_much_past_a_dozen_files():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert len(list(folder.glob("[!_]*.py"))) <= 14, folder


def test_no_modules_import_each_other_in_a_circle():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        body = ast.parse(path.read_text(encoding="utf-8")).body
        graph[name] = {node.module for node in body if isinstance(node, ast.ImportFrom)}
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()


@pytest.mark.parametrize("module", MODULES)
def test_a_moved_module_leads_somewhere(module):
    with pytest.raises(AttributeError):
        import_module(f"rateestim.{module}").no_such_name  # noqa: B018


@pytest.mark.parametrize(
    ("module", "name"),
    [("core.remarks", "reversion_facts"), ("models.volatility.remarks", "facts")],
)
def test_a_renamed_module_answers_to_its_released_name(module, name):
    assert getattr(import_module(f"rateestim.{module}"), name).__module__.endswith(".review")
