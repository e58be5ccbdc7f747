"""A folder stands in for the kernel's files."""

import os
from types import SimpleNamespace

import psutil
import pytest

from pauliprop_torch.runtime import cgroups
from pauliprop_torch.runtime.machine import usable_bytes, usable_cores

FREE, CORES = 10**6, 16
VERSION_1 = "5:pids:/other\n4:memory:/job/step\n2:cpu,cpuacct:/job/step\n0::/\n"
VERSION_2 = "0::/job/step\n"


@pytest.fixture
def within(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=FREE))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(CORES)), raising=False)

    def write(own, files):
        for name, content in ({"own": own} | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}".strip() + "\n")

    return write


def memory_1(group, limit, used, cached=0):
    statistics = f"inactive_file 0\ntotal_active_file {cached}\ntotal_inactive_file {cached}"
    files = {"limit_in_bytes": limit or 2**63 - 4096, "usage_in_bytes": used, "stat": statistics}
    return {f"memory/{group}/memory.{name}": each for name, each in files.items()}


def memory_2(group, limit, used, cached=0):
    statistics = (
        f"file {used}\nshmem {used - 2 * cached}\nactive_file {cached}\ninactive_file {cached}"
    )
    files = {"max": limit or "max", "current": used, "stat": statistics}
    return {f"./{group}/memory.{name}": each for name, each in files.items()}


def quota_1(group, quota):
    files = {"quota": quota or -1, "period": 100}
    return {f"cpu,cpuacct/{group}/cpu.cfs_{name}_us": each for name, each in files.items()}


def quota_2(group, quota):
    return {f"./{group}/cpu.max": f"{quota or 'max'} 100"}


@pytest.mark.parametrize(("own", "files_of"), [(VERSION_1, memory_1), (VERSION_2, memory_2)])
@pytest.mark.parametrize(
    ("groups", "left"),
    [
        ([("job/step", 2000, 1500)], 500),
        ([("job/step", 2000, 1500, 600)], 1700),
        ([("job/step", 2000, 100), ("job", 5000, 4700)], 300),
        ([("job/step", None, 100), ("job", 5000, 100)], 4900),
        ([("", 2000, 1500)], 500),  # a container sees its own group at the root
        ([("job/step", 2000, 2100)], 0),
        ([("job/step", None, 100), ("other", 10, 0)], FREE),
    ],
)
def test_memory_is_what_the_tightest_group_has_left(within, own, files_of, groups, left):
    for group in groups:
        within(own, files_of(*group))
    assert usable_bytes() == left


@pytest.mark.parametrize(("own", "files_of"), [(VERSION_1, quota_1), (VERSION_2, quota_2)])
@pytest.mark.parametrize(
    ("step", "job", "cores"),
    [(400, None, 4), (None, 250, 2), (800, 300, 3), (30, None, 1), (6400, None, CORES)],
)
def test_cores_are_within_the_tightest_quota(within, own, files_of, step, job, cores):
    within(own, files_of("job/step", step) | files_of("job", job))
    assert usable_cores() == cores


def test_ranks_on_cores_of_their_own_still_share_a_quota(within):
    within(VERSION_2, quota_2("job", 800))
    assert usable_cores(on_these_cores=1, on_this_host=4) == 2


def test_a_limit_holds_where_its_usage_is_hidden(within):
    within(VERSION_2, {"job/memory.max": 2000})
    assert usable_bytes() == 2000


@pytest.mark.usefixtures("within")
def test_without_control_groups_the_machine_is_the_limit():
    assert (usable_bytes(), usable_cores()) == (FREE, CORES)
