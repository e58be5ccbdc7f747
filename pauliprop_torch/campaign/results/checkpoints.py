"""Finished ranges of each task's samples, as `<task>/<start>-<stop>.h5`, or why it failed.

Snakemake does not know these files, so it never deletes them. They are what a resumed, extended
or repacked shard starts from. Each is valid alone, so two runs of one shard cannot disagree.
"""

import re
import sys
from bisect import bisect_right
from pathlib import Path

from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.store import DamagedFile, Record
from pauliprop_torch.runtime.atomic_files import write_whole


class Checkpoints:
    def __init__(self, folder: Path, task: str) -> None:
        self._folder, self._task = folder / task, task

    def covering(self, start: int, stop: int) -> list[Record]:
        """Stored ranges within these samples that do not overlap, in order."""
        names = (re.fullmatch(r"(\d+)-(\d+)", path.stem) for path in self._folder.glob("*.h5"))
        ranges = [(int(name[1]), int(name[2])) for name in names if name]
        inside = [(first, last) for first, last in ranges if start <= first < last <= stop]
        records = (self._read(*span) for span in _fullest_chain(inside))
        return [record for record in records if record]

    def save(self, record: Record, replaces: Record | None) -> None:
        path = self._path(record.start, record.stop)
        store.write_tables(path, {"sums": store.to_table([record])})
        if replaces:
            self._path(replaces.start, replaces.stop).unlink(missing_ok=True)

    def note_failure(self, cause: str | None) -> None:
        if cause:
            write_whole(self._folder / "failure.txt", cause.encode())
        else:
            (self._folder / "failure.txt").unlink(missing_ok=True)

    def failure(self) -> str | None:
        try:
            return (self._folder / "failure.txt").read_text(encoding="utf-8")
        except FileNotFoundError:
            return None

    def _path(self, start: int, stop: int) -> Path:
        return self._folder / f"{start}-{stop}.h5"

    def _read(self, start: int, stop: int) -> Record | None:
        path = self._path(start, stop)
        try:
            records = store.from_table(store.read_tables(path, "sums")[0]["sums"])
            if [(r.sums.task, r.start, r.stop) for r in records] != [(self._task, start, stop)]:
                raise DamagedFile(f"{path} holds other samples than its name says")
        except FileNotFoundError:  # a running job has just replaced it
            return None
        except DamagedFile as error:
            print(f"{error}; its samples will be drawn again", file=sys.stderr)
            return None
        return records[0]


def _fullest_chain(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Weighted interval scheduling: the disjoint spans that cover the most samples."""
    spans = sorted(spans, key=lambda span: span[::-1])
    stops, covered = [stop for _, stop in spans], [0]
    for start, stop in spans:
        covered.append(max(covered[-1], covered[bisect_right(stops, start)] + stop - start))
    chain, count = [], len(spans)
    while count:
        if covered[count] == covered[count - 1]:
            count -= 1
        else:
            chain.append(spans[count - 1])
            count = bisect_right(stops, chain[-1][0])
    return chain[::-1]
