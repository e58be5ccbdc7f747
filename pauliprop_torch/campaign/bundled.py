"""The workflow and the shipped configs: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
WORKFLOW = _ROOT / "workflow"
CONFIGS = _ROOT / "config"
