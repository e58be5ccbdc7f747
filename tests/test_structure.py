"""What keeps each method in one place, and the model's insides private."""

import ast
import re
from pathlib import Path

import pytest

from pauliprop_torch import WORKFLOW, Circuit, Observable, estimate
from pauliprop_torch.methods.table import METHODS
from tests.campaign.helpers import planned, qaoa, run

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pauliprop_torch"


def nodes_outside(*places):
    for path in PACKAGE.rglob("*.py"):
        if not path.relative_to(PACKAGE).as_posix().startswith(places):
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_text())))


def test_only_methods_and_styles_test_a_methods_name():
    names = set(METHODS) - {"auto"}  # which is also a device
    for path, node in nodes_outside("methods/", "plots/styles.py"):
        if isinstance(node, ast.Compare) and "method" in ast.unparse(node):
            assert not names & {getattr(part, "value", None) for part in ast.walk(node)}, path


def test_only_the_model_uses_its_private_names():
    held = [*dir(Circuit(1)), *dir(Observable())]
    private = {name for name in held if re.fullmatch(r"_[a-z]\w*", name)}
    for path, node in nodes_outside("model/"):
        if isinstance(node, ast.Attribute) and node.attr in private:
            assert ast.unparse(node.value) == "self", path


def test_the_workflow_is_public():
    assert (WORKFLOW / "Snakefile").is_file()


def test_the_manuals_new_method_takes_one_module_and_one_line(tmp_path, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    module = {}
    exec(re.search(r"```python title=unfused.py\n(.*?)```", page, re.DOTALL)[1], module)
    monkeypatch.setitem(METHODS, "unfused", module["Unfused"]())
    result = estimate(Circuit(1).rotate("X", 0, 1.0), "Z0", method="unfused", samples=2**14)
    assert (result.method, result.value) == ("unfused", pytest.approx(0.5403, abs=0.03))
    (row,) = run(planned(qaoa(methods="unfused", samples=1000)), tmp_path).itertuples()
    assert (row.method, row.samples) == ("unfused", 1000)
    assert row.error < row.bernstein
