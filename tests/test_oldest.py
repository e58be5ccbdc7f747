"""The versions that `make test-oldest` installs."""

import runpy
from pathlib import Path

import pytest

constraints = runpy.run_path(str(Path(__file__).parents[1] / ".ci/oldest.py"))["constraints"]


def test_direct_dependencies_get_their_lower_limits_and_the_others_stay_locked():
    direct = ["pyyaml>=6.0.3", "Some_Tool[extra]<3,>=2.5; python_version >= '3.11'"]
    locked = ["PyYAML==6.0.5", "some-tool==2.9", "llvmlite==0.50.0", "rich==15.0.0"]
    assert constraints(direct, locked) == ["pyyaml==6.0.3", "some-tool==2.5", "rich==15.0.0"]


def test_a_dependency_without_a_lower_limit_is_refused():
    with pytest.raises(SystemExit, match="needs a lower limit"):
        constraints(["tool<2; python_version >= '3.11'"], [])
