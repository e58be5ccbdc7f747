"""Checkpoints inside long runs of strings, as `<run>/<name>/<part>.rows` and `record.json`."""

import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.atomic_files import write_whole

_RECORD = "record.json"


@dataclass
class FolderShelf:
    """A `Shelf` in a folder that all ranks can reach. It touches only the runs that it expects."""

    folder: Path
    seconds: float = 60.0
    _runs: set[str] = field(default_factory=set)

    def expect(self, runs: Iterable[str]) -> None:
        self._runs.update(runs)

    def check_room(self, run: str, size: int) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        own = sum(path.stat().st_size for path in (self.folder / run).glob("*/*.rows"))
        if size > (free := shutil.disk_usage(self.folder).free + own):
            raise InputError(
                f"checkpoints: this run needs up to {size / 1e9:.3g} GB in {self.folder}, which "
                f"has {free / 1e9:.3g} GB free; make room, or ask for fewer strings"
            )

    def write_part(self, run: str, name: str, part: int, pieces: Iterable[Integers]) -> None:
        path = self._part(run, name, part)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            for rows in pieces:
                file.write(rows.data)
            file.flush()
            os.fsync(file.fileno())

    def read_part(self, run: str, name: str, part: int, first: int, rows: Integers) -> None:
        with self._part(run, name, part).open("rb") as file:
            file.seek(first * rows.shape[1] * rows.itemsize)
            if file.readinto(rows.data) != rows.nbytes:
                raise OSError(f"{file.name} is cut short")

    def seal(self, run: str, name: str, record: dict[str, Any]) -> None:
        write_whole(self.folder / run / name / _RECORD, json.dumps(record).encode())

    def sealed(self, run: str) -> dict[str, dict[str, Any]]:
        records = {}
        for path in (self.folder / run).glob(f"*/{_RECORD}"):
            with suppress(OSError, ValueError):
                records[path.parent.name] = json.loads(path.read_bytes())
        return records

    def keep_only(self, run: str, name: str | None) -> None:
        for path in (self.folder / run).glob("*/"):
            if path.name != name:
                with suppress(OSError):
                    (path / _RECORD).unlink()  # first, so that no half of one looks whole
                shutil.rmtree(path, ignore_errors=True)

    def clear(self) -> None:
        """Once the results of its runs are safe elsewhere."""
        while self._runs:
            shutil.rmtree(self.folder / self._runs.pop(), ignore_errors=True)

    def _part(self, run: str, name: str, part: int) -> Path:
        return self.folder / run / name / f"{part}.rows"
