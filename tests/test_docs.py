"""Runs each page's examples in order, in an empty folder.

A block with `title=NAME` is saved as that file. In a `console` block, what a command prints must
begin with the lines below it, where ... stands for any text. `sh` blocks need a clone or hardware.
"""

import doctest
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.linalg import expm
from scipy.special import jv

import pauliprop_torch
from pauliprop_torch import Circuit, Observable, limits
from tests.campaign.helpers import planned, run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("tutorial", "configuration", "clusters")  # they start campaigns
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_commands(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, expected = example.partition("\n")
        done = subprocess.run(
            shlex.split(command), env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert doctest.OutputChecker().check_output(
            f"{expected.rstrip()}...", done.stdout, doctest.ELLIPSIS
        ), done.stdout


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem in SLOW)) for page in PAGES],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, title, block in BLOCK.findall(text):
        if title:
            Path(title).write_text(block)
        elif language == "console":
            run_commands(block)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, heading in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', text):
        path = page.parent / target if target else page
        assert path.exists()
        if heading:
            headings = path.read_text(encoding="utf-8").lower().replace("`", "")
            assert f"# {heading.replace('-', ' ')}\n" in headings


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    names = re.findall(r"`(\w+/[\w/]+(?:\.py|\.yaml|/))`", page)
    assert len(names) > 25
    homes = ROOT, ROOT / "pauliprop_torch"
    assert [name for name in names if not any((home / name).exists() for home in homes)] == []


def test_methods_and_builders_are_listed_with_their_arguments():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    functions = [getattr(pauliprop_torch, name) for name in ("trotter", "qaoa", "random_e3lin2")]
    for owner in Circuit(1), Observable:
        methods = inspect.getmembers(owner, inspect.ismethod)
        functions += [method for name, method in methods if not name.startswith("_")]
    for function in functions:
        given = inspect.signature(function).parameters.values()
        bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
        assert f"`{function.__name__}{bare}`".replace("'", '"') in page


def test_the_stated_limits_are_the_real_ones():
    stated = (ROOT / "docs/configuration.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for (
        name
    ) in "QUBITS GATES QASM3_TOKENS NESTING TERMS EQUATIONS POINTS SHARDS CONFIG_VALUES".split():
        assert f" {getattr(limits, name):,}" in stated


def test_the_studies_are_the_shipped_ones_and_have_at_most_twelve_lines():
    shipped = [
        (ROOT / f"config/{name}.yaml").read_text()
        for name in ("profile", "extrapolation", "maxcut")
    ]
    blocks = BLOCK.findall((ROOT / "docs/studies.md").read_text(encoding="utf-8"))
    for config, (_, _, block) in zip(shipped, blocks, strict=True):
        assert block in config
        assert len(config.splitlines()) <= 12


@pytest.mark.slow
def test_the_first_figure_ends_in_the_profile_of_free_fermions(tmp_path):
    (study,) = yaml.safe_load((ROOT / "config/profile.yaml").read_text())["experiments"]
    sites, dt, steps = study["graph"]["chain"], study["dt"], study["depth"]["stop"]
    table = run(planned(study | {"depth": steps}), tmp_path).sort_values("site")
    assert not table["bound"].any()

    hops = (np.diag(2.0 * (np.arange(sites - 1) % 2 == parity), 1) for parity in (0, 1))
    even, odd = (expm(-0.5j * dt * (hop + hop.T)) for hop in hops)
    amplitudes = np.linalg.matrix_power(even @ odd @ odd @ even, steps)
    start = np.repeat([1, -1], sites // 2)
    assert table["estimate"].to_numpy() == pytest.approx(abs(amplitudes) ** 2 @ start, abs=1e-12)

    line = np.arange(-sites, 2 * sites)
    chances = jv(np.arange(sites)[:, None] - line, 4 * dt * steps) ** 2
    continuous = chances @ np.where(line < sites // 2, 1, -1)
    assert table["estimate"].to_numpy() == pytest.approx(continuous, abs=0.02)
