"""Checkpoints inside a run, and work side by side, in one process."""

import shutil
import signal
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch import EstimateWarning, InputError, estimate
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.strings.rows import HASH, KEY
from pauliprop_torch.engines.strings.sharing import propagation, sorter, threaded_pass
from pauliprop_torch.engines.strings.sharing.job import Job, propagate
from pauliprop_torch.engines.strings.sharing.segments import BY_WHOLE_HASH
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.runtime.checkpoint_folder import FolderShelf
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE
from tests.engines.strings.test_propagation import layout_of
from tests.runtime import on_ranks


@pytest.fixture(autouse=True)
def small(monkeypatch):
    on_ranks.shrink(monkeypatch.setattr)


def stopped_at(share, job, shelf):
    def progress(done):
        if done > share:
            raise SystemExit

    with pytest.raises(SystemExit):
        job.run(ALONE, 1, shelf, progress)


def bits(outcome):
    return vars(outcome) | {"rows": outcome.value}


def mixed_job(rule=ROUNDING):
    return Job(layout_of(on_ranks.with_a_mixture(), parse_observable("Z3")), 3000, rule)


@pytest.mark.parametrize("rule", [ROUNDING, TRUNCATION._replace(rescues=True)])
def test_a_run_that_is_stopped_again_and_again_ends_with_the_same_bits(tmp_path, rule):
    job, shelf, told = mixed_job(rule), FolderShelf(tmp_path, 1e6), []
    assert job.layout.choices
    for share in 0.2, 0.4, 0.6:
        stopped_at(share, job, shelf)
        assert len(shelf.sealed(job.name)) == 1
    assert bits(job.run(ALONE, 2, shelf, told.append)) == bits(job.run(ALONE, 1))
    assert told[0] > 0.6


@pytest.mark.parametrize("damage", [lambda data: data[:-8], lambda data: data[:-1] + b"?"])
def test_a_damaged_checkpoint_is_noticed_and_not_used(tmp_path, damage):
    job, shelf = mixed_job(), FolderShelf(tmp_path)
    stopped_at(0.5, job, shelf)
    (part,) = tmp_path.glob("*/*/0.rows")
    part.write_bytes(damage(part.read_bytes()))
    with pytest.warns(EstimateWarning, match="checkpoint is damaged"):
        assert bits(job.run(ALONE, 1, shelf)) == bits(job.run(ALONE, 1))


def test_the_disk_is_checked_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(InputError, match=r"needs up to 0\.00128 GB .* 0\.001 GB free"):
        estimate(on_ranks.CHAIN.circuit(), "Z8", checkpoints=tmp_path, **on_ranks.LONG)


def test_cones_runs_and_observables_side_by_side_change_no_bit():
    options = {"method": "population", "strings": 200, "samples": 5}
    given = on_ranks.CHAIN.circuit(), ["Z0 + Z15", "Z7", "X3 X4", "Z1 - Z14"]
    one, three = (estimate(*given, threads=threads, **options) for threads in (1, 3))
    assert list(map(on_ranks.bits, one)) == list(map(on_ranks.bits, three))


def test_shards_stay_even_on_a_chain(monkeypatch):
    usual, largest = threaded_pass.Passes.run, []

    def run(self, task, *rest):
        largest.append(task.source.sizes.max())
        return usual(self, task, *rest)

    monkeypatch.setattr(threaded_pass.Passes, "run", run)
    propagate(layout_of(on_ranks.CHAIN.circuit(), parse_observable("Z8")), 50_000, ROUNDING)
    assert max(largest) < 3 * propagation._CROWDING * 50_000**0.5


@given(seed=st.integers(0, 2**32), shards=st.integers(1, 9), threads=st.integers(1, 4))
def test_sorting_keeps_every_string_and_their_order(seed, shards, threads):
    rng = np.random.default_rng(seed)
    rows = np.zeros((300, KEY + 1), np.int64)
    rows[:, HASH], rows[:, KEY] = rng.integers(-20, 20, 300), range(300)
    source = sorter.Parts(rows, np.array([0, 100, 200]), rng.integers(0, 100, 3))
    with pytest.MonkeyPatch.context() as patch, Workers(threads) as workers:
        patch.setattr(sorter, "_WORTH_A_THREAD", 1)
        sorting = sorter.Sorter(KEY + 1, workers, ALONE)
        found = sorting.sorted(sorter.Held.of(source, ALONE), BY_WHOLE_HASH, shards)
    assert sorted(found.joined()[:, KEY]) == source.joined()[:, KEY].tolist()
    assert all((np.diff(piece[:, KEY]) > 0).all() for piece in found.pieces())
    assert sum(len(set(piece[:, HASH])) for piece in found.pieces()) == len(
        set(source.joined()[:, HASH])
    )


def test_a_run_that_is_told_to_stop_in_its_last_pass_is_kept(tmp_path):
    job, shelf, told = mixed_job(), FolderShelf(tmp_path, 1e6), []
    job.run(ALONE, 1, progress=told.append)

    def interrupt(share):
        if share == told[-1]:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        job.run(ALONE, 1, shelf, interrupt)
    assert [each["state"]["line"] for each in shelf.sealed(job.name).values()] == [
        job.layout.length
    ]
