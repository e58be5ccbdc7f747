"""Finished ranges of each task's samples, as `<task>/<start>-<stop>.h5`.

Snakemake does not know these files, so it never deletes them. They are what a resumed, extended
or repacked shard starts from. Each is valid alone, so two runs of one shard cannot disagree.
"""

import re
import sys
from pathlib import Path

from pauliprop_torch.campaign import store
from pauliprop_torch.campaign.store import DamagedFile, Record


class Checkpoints:
    def __init__(self, folder: Path, task: str) -> None:
        self._folder, self._task = folder / task, task

    def covering(self, start: int, stop: int) -> list[Record]:
        """Stored ranges within these samples that do not overlap, in order."""
        names = (re.fullmatch(r"(\d+)-(\d+)", path.stem) for path in self._folder.glob("*.h5"))
        ranges = [(int(name[1]), int(name[2])) for name in names if name]
        # For each place reached, the chain that covers the most samples before it.
        chains: dict[int, list[tuple[int, int]]] = {start: []}
        for first, last in sorted(ranges, key=lambda span: span[1]):
            if start <= first and last <= stop:
                before = max((c for end, c in chains.items() if end <= first), key=_covered)
                chains[last] = max(chains.get(last, []), [*before, (first, last)], key=_covered)
        records = (self._read(*span) for span in max(chains.values(), key=_covered))
        return [record for record in records if record]

    def save(self, record: Record, replaces: Record | None) -> None:
        store.write_tables(
            self._path(record.start, record.stop), {"sums": store.to_table([record])}
        )
        if replaces:
            self._path(replaces.start, replaces.stop).unlink(missing_ok=True)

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


def _covered(chain: list[tuple[int, int]]) -> int:
    return sum(stop - start for start, stop in chain)
