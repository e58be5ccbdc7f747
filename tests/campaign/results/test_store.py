import csv
import errno
import json
import math
import os
import re
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

from pauliprop_torch import InputError, load_results
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.results.report import write_tables
from pauliprop_torch.plots import draw
from pauliprop_torch.statistics.sums import Sums
from tests.campaign.helpers import BELL, paths_of, planned, qaoa, run

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def finished(tmp_path):
    campaign = planned(qaoa(methods=["heisenberg", "nest"]))
    run(campaign, tmp_path)
    (name,) = campaign.all_shards
    paths = paths_of(campaign, tmp_path)
    return paths[name], lambda: merge(campaign, paths, tmp_path / "sums.h5")


def shortened(record):
    return replace(record, sums=replace(record.sums, count=record.sums.count - 10))


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda rs: [*rs, rs[0]], "an overlap: samples 0 to 49999"),
        (lambda rs: [shortened(rs[0]), rs[1]], "a gap: samples 49990 to 49999"),
        (lambda rs: rs[:1], "a gap: samples 0 to 49999"),
        (lambda rs: [replace(rs[0], start=5), rs[1]], "a gap: samples 0 to 4"),
        (
            lambda rs: [*rs, replace(rs[0], sums=replace(rs[0].sums, task="other"))],
            "foreign task other",
        ),
    ],
)
def test_merging_refuses_what_would_miscount(finished, spoil, message):
    shard, merge_again = finished
    records = store.from_table(store.read_tables(shard, "sums")[0]["sums"])
    store.write_tables(shard, {"sums": store.to_table(spoil(records))})
    with pytest.raises(InputError, match=f"{re.escape(str(shard))}.*{message}.*Delete that file"):
        merge_again()


def test_merging_refuses_any_changed_byte_and_a_cut_file(finished):
    shard, merge_again = finished
    whole = shard.read_bytes()
    flipped = (
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 37)
    )
    for content in b"", whole[:-1], *flipped:
        shard.write_bytes(content)
        with pytest.raises(InputError, match="is damaged: its checksum"):
            merge_again()


def test_a_full_disk_leaves_earlier_results_whole(finished, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr(os, "fsync", full)
    for attempt in finished[1], lambda: run(planned(qaoa(samples=60_000)), tmp_path):
        with pytest.raises(OSError, match="No space left"):
            attempt()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_plain_h5py_reads_the_documented_layout(finished, tmp_path):
    with h5py.File(tmp_path / "sums.h5", locking=False) as file:
        sums = file["sums"][()]
        assert (file.attrs["format_version"], sorted(file)) == (3, ["pieces", "rows", "sums"])
    table = load_results(tmp_path)
    assert (sums["offset"] + sums["total"] / sums["count"]).tolist() == table["estimate"].tolist()
    assert table["error_vs_nest"][0] == abs(table["estimate"][0] - table["estimate"][1])
    assert math.isnan(table["error_vs_nest"][1])


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    store.write_tables(tmp_path / "sums.h5", {}, {"format_version": 99})
    with pytest.raises(InputError, match="format version 99; upgrade"):
        load_results(tmp_path)


def test_files_of_format_1_open_whole():
    table = load_results(STORED / "format-1/sums.h5")
    with (STORED / "format-1/summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(table) == len(rows) == 3
    for row, (_, loaded) in zip(rows, table.iterrows(), strict=True):
        for name, text in row.items():
            if text and isinstance(loaded[name], float):
                assert loaded[name] == pytest.approx(float(text), rel=1e-12)
            elif text:
                assert str(loaded[name]) == text
    (record,) = store.from_table(
        store.read_tables(STORED / "format-1/checkpoint.h5", "sums")[0]["sums"]
    )
    assert record.sums.total / record.sums.count == table["estimate"][0]


def test_underflowed_squares_of_format_1_give_a_bound_that_holds(tmp_path):
    sums = Sums(task="a", log_range=math.log(1e-170), count=10**4, nonzero=10**4, total=0.0)
    record = store.Record(sums=sums, start=0, largest=1, seed=0, device="cpu")
    store.write_tables(tmp_path / "a.h5", {"sums": store.to_table([record])}, {"format_version": 1})
    (read,) = store.from_table(store.read_tables(tmp_path / "a.h5", "sums")[0]["sums"])
    assert read.sums.stderr / 1e-172 == pytest.approx(1, rel=1e-3)


def test_the_samples_of_a_task_change_only_with_the_sampler_version(tmp_path):
    stored = load_results(STORED / "format-1/sums.h5")
    config = store.read_tables(STORED / "format-1/sums.h5")[1]["config"]
    again = run(planned(*json.loads(config)["experiments"]), tmp_path)
    same_task = again["task"] == stored["task"]
    assert same_task[~stored["optimize"]].all()
    assert again["estimate"][same_task].tolist() == pytest.approx(
        stored["estimate"][same_task].tolist(), rel=1e-12
    )


def test_so_do_those_of_an_optimized_sampler_on_many_terms(tmp_path):
    """Its planner has budgets, which decide how the terms are grouped."""
    deep = qaoa(depth=2, gamma=0.4, beta=[[-0.3, -0.2]], samples=4096, optimize=True)
    (task,) = (campaign := planned(deep)).tasks
    assert (task.method.version(True), run(campaign, tmp_path)["nonzero"][0]) == (5, 1182)


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "=cmd|' $\\frac{a $(touch x) <script>.qasm"
    path.write_text(BELL)
    (tmp_path / "b.qasm").write_text(BELL + "x q[1];")
    files = [str(path), str(tmp_path / "b.qasm")]
    experiment = {
        "name": "a",
        "problem": "circuit",
        "files": files,
        "observables": "-Z1",
        "samples": 100,
    }
    table = run(planned(experiment), tmp_path)
    assert table["exact"].tolist() == pytest.approx([-math.cos(0.8), math.cos(0.8)])
    write_tables(tmp_path / "sums.h5", "")
    with (tmp_path / "summary.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["instance"], row["observable"], row["exact"][:3]) == (
        f"'{path.stem}",
        "'-Z1",
        "-0.",
    )
    for page in "table.html", "provenance.html":
        assert "&lt;script&gt;" in (tmp_path / page).read_text()
        assert "<script>" not in (tmp_path / page).read_text()
    draw("sweep", table, [tmp_path / "figure.png"])  # as mathematics, the name would not parse
    assert (tmp_path / "figure.png").stat().st_size > 0
