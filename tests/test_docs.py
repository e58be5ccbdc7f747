"""Runs each page's examples in order, in an empty folder.

A block with `title=NAME` is saved as that file. In a `console` block, what a command prints must
begin with the lines below it, where ... stands for any text. `sh` blocks need a clone or hardware.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from pauliprop_torch import limits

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
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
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
    for target, heading in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if heading:
            assert f"# {heading.replace('-', ' ')}\n" in (
                page.parent / target
            ).read_text().lower().replace("`", "")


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
