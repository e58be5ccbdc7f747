"""Whether a result belongs to a config, told from its own content.

Snakemake goes by its records and by times, and neither survives copying results elsewhere. So each
result holds a stamp of all that decides it.
"""

from collections.abc import Iterable
from pathlib import Path

from pauliprop_torch import __version__
from pauliprop_torch.campaign.experiments.sweeps import digest_of

STAMP_FILE = ".stamp"  # in a result that is a folder


def stamp_of(content: object) -> str:
    return f"pauliprop-{digest_of([__version__, content])}"


def stale(paths: Iterable[str], stamp: str) -> list[str]:
    """Those of the results that exist, and were made for something else."""
    return [path for path in paths if Path(path).exists() and not _holds(Path(path), stamp)]


def _holds(path: Path, stamp: str) -> bool:
    file = path / STAMP_FILE if path.is_dir() else path
    return file.is_file() and stamp.encode() in file.read_bytes()
