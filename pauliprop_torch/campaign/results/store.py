"""HDF5 files that are whole or absent, and show damage. docs/results.md has the layout."""

import hashlib
import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pauliprop_torch import __version__
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.atomic_files import write_whole
from pauliprop_torch.statistics.sums import TINY_LOG, Sums

Row = dict[str, Any]  # the cells of a table's row, or a file's attributes, by name

FORMAT_VERSION = 3
# HDF5 leaves a user block at the start of a file alone. It holds the checksum of all the rest,
# which is checked before the library is let near bytes that may crash it.
_USER_BLOCK = 512
_MARK = b"pauliprop sha256 "

RECORD = np.dtype(
    [
        ("task", "S32"),
        *((name, "<i8") for name in "start stop count nonzero".split()),
        *((name, "<f8") for name in "total squares offset log_range largest seconds".split()),
        ("seed", "S40"),
        ("sampler_version", "<i4"),
        ("package_version", "S24"),
        ("device", "S64"),
        *((name, "<i8") for name in "strings wanted".split()),
        *((name, "<f8") for name in "variance quantum dropped spread lowest highest".split()),
        ("method", "S24"),
        *((name, "<f8") for name in "lost rate drift".split()),
    ]
)
EXACT = np.dtype([("point", "S32"), ("value", "<f8")])


class DamagedFile(InputError):
    pass


@dataclass(frozen=True, kw_only=True)
class Record:
    """The sums of samples `start` to `stop` − 1 of a task, and where they came from."""

    sums: Sums
    start: int
    largest: float
    seed: int
    device: str
    sampler_version: int = 1  # of the task's method
    package_version: str = __version__

    @property
    def stop(self) -> int:
        return self.start + self.sums.count


def total(records: Iterable[Record]) -> Sums:
    return reduce(add, (record.sums for record in records))


def to_table(records: Iterable[Record]) -> np.ndarray:
    rows = []
    for record in records:
        cells = vars(record) | vars(record.sums) | {"stop": record.stop, "seed": str(record.seed)}
        cells["device"] = record.device.encode("ascii", "replace")
        rows.append(tuple(cells[name] for name in RECORD.names or ()))
    return np.array(rows, dtype=RECORD)


def from_table(table: np.ndarray) -> list[Record]:
    records = []
    for row in table.tolist():
        values = (cell.decode() if isinstance(cell, bytes) else cell for cell in row)
        cells: Row = dict(zip(table.dtype.names or (), values, strict=True))
        sums = Sums(**{name: cells.pop(name) for name in Sums.__dataclass_fields__ & cells.keys()})
        del cells["stop"]
        records.append(Record(sums=sums, **{**cells, "seed": int(cells["seed"])}))
    return records


def write_tables(
    path: Path, tables: Mapping[str, np.ndarray], attributes: Mapping[str, object] | None = None
) -> None:
    # Built in memory: HDF5 takes no locks there, and cannot be caught out by a full disk.
    memory = io.BytesIO()
    with h5py.File(memory, "w", userblock_size=_USER_BLOCK) as file:
        file.attrs.update({"format_version": FORMAT_VERSION, **(attributes or {})})
        for name, table in tables.items():
            file.create_dataset(name, data=table)
    body = memory.getvalue()[_USER_BLOCK:]
    write_whole(path, _stamp(body) + body)


def read_tables(path: Path, *names: str) -> tuple[dict[str, np.ndarray], Row]:
    content = path.read_bytes()
    if content[:_USER_BLOCK] != _stamp(content[_USER_BLOCK:]):
        raise DamagedFile(f"{path} is damaged: its checksum does not match")
    with h5py.File(io.BytesIO(content), "r") as file:
        if (version := file.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}; upgrade pauliprop-torch")
        if missing := [name for name in names if name not in file]:
            raise DamagedFile(f"{path} is another kind of file: it has no table {missing[0]!r}")
        tables, attributes = {name: file[name][()] for name in names}, dict(file.attrs)
    if version == 1:
        tables |= {name: _from_format_1(tables[name]) for name in {"sums", "pieces"} & {*tables}}
    return tables, attributes


def _from_format_1(table: np.ndarray) -> np.ndarray:
    """Its squares had no unit. Those of a tiny range may have underflowed, so each weight that was
    not zero is taken at the full range, which can only widen a bound."""
    is_tiny = (table["log_range"] < TINY_LOG) & (table["log_range"] > -np.inf)
    table["squares"][is_tiny] = table["nonzero"][is_tiny]
    return table


@contextmanager
def naming_the_mend(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise DamagedFile(f"{path} is missing. Run the campaign again to make it.") from None
    except DamagedFile as error:
        mend = "Delete that file and run the campaign again; no checkpointed sample is drawn twice."
        raise DamagedFile(f"{error}. {mend}") from None


def _stamp(body: bytes) -> bytes:
    return (_MARK + hashlib.sha256(body).hexdigest().encode() + b"\n").ljust(_USER_BLOCK, b"\0")
