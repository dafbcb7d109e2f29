"""Every example in the manual runs, and the manual covers every public name."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import rateestim
from rateestim.cli import app
from rateestim.core import registry

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    monkeypatch.setitem(registry.REGISTRY, "egarch", None)  # so that it is removed afterwards
    del registry.REGISTRY["egarch"]
    namespace = {"__name__": "example"}
    for language, block in re.findall(r"^```(python|console)\n(.*?)^```", read(page), re.M | re.S):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        for command in re.findall(r"^\$ rateestim (.*)", block.replace("\\\n", ""), re.M):
            result = CliRunner().invoke(app, shlex.split(command, comments=True))
            assert result.exit_code == 0, f"{command}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    assert set(rateestim.__all__) <= set(
        re.findall(r"\.\. auto\w+:: \S*?(\w+)$", read("docs/api.md"), re.M)
    )


def test_the_command_line_page_lists_every_flag():
    commands = get_command(app).commands.values()
    flags = {option.opts[0] for command in commands for option in command.params}
    page = read("docs/command-line.md")
    assert sorted(flag for flag in flags if flag.startswith("--") and flag not in page) == []
