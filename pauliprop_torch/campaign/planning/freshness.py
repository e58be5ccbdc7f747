"""Whether a result belongs to a config, told from its own content.

Snakemake goes by its records and by times, and neither survives copying results elsewhere. So each
result holds a stamp of all that decides it.
"""

from pathlib import Path

from pauliprop_torch import __version__
from pauliprop_torch.campaign.experiments.sweeps import digest_of

STAMP_FILE = ".stamp"  # in a result that is a folder


def stamp_of(content: object) -> str:
    return f"pauliprop-{digest_of([__version__, content])}"


def is_stale(path: Path, stamp: str) -> bool:
    """Whether the result exists, and was made for something else."""
    file = path / STAMP_FILE if path.is_dir() else path
    return path.exists() and not (file.is_file() and stamp.encode() in file.read_bytes())
