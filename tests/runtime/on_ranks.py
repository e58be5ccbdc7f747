"""What the tests start with mpiexec: `python -m tests.runtime.on_ranks SCENE ARGUMENT…`."""

import builtins
import json
import math
import os
import shutil
import signal
import sys
import time
import warnings
from dataclasses import asdict
from functools import partial
from pathlib import Path

from benchmarks.wider import xxz
from pauliprop_torch import Circuit, estimate
from pauliprop_torch.api import estimate as api
from pauliprop_torch.cli.main import main
from pauliprop_torch.engines.strings.sharing import checkpoints, jobs, propagation, threaded_pass
from pauliprop_torch.runtime import ranks
from pauliprop_torch.runtime.checkpoint_folder import FolderShelf
from pauliprop_torch.runtime.interrupts import Gate
from tests.lattices import lattice

CHAIN = xxz(6, 16)
LONG = {"method": "truncated", "strings": 20_000}


def shrink(set_to=setattr):
    """So that small runs take the paths of large ones."""
    set_to(propagation, "SHARD", 300)
    set_to(ranks, "MESSAGE_BYTES", 4000)
    for name in "LARGE", "_WORTH_A_RANK", "_WORTH_A_THREAD":
        set_to(jobs, name, 2000)


def bits(result):
    return {name: repr(each) for name, each in asdict(result).items() if name != "seconds"}


def with_a_mixture():
    circuit = Circuit(8)
    for layer in range(5):
        for qubit in range(8):
            circuit.rotate("X", qubit, 0.5).rotate("ZZ", [qubit, (qubit + 1) % 8], 0.4)
        if layer == 2:
            circuit.pauli_noise({"XZXZ": 0.1, "YYZZ": 0.05, "ZIIX": 0.1}, range(2, 6))
    return circuit


def various(**options):
    noisy = lattice(3, 3, 4, 4)
    yield estimate(CHAIN.circuit(), CHAIN.observable, **LONG, **options)
    yield estimate(CHAIN.circuit(), "Z3 + Z12", method="population", strings=1500, **options)
    yield estimate(with_a_mixture(), "Z3", method="population", strings=4000, samples=2, **options)
    yield estimate(xxz(3).circuit(), "Z20", method="exact", **options)
    yield estimate(noisy.circuit, noisy.observable, noise=noisy.noise, **LONG, **options)


def equal(comm):
    found = [bits(result) for result in various(comm=comm, threads=1 + comm.size % 2)]
    assert all(each == found for each in comm.allgather(found))
    return found


def long(comm, folder):
    api.FolderShelf = lambda path: FolderShelf(path, 0.0)
    checkpoints._SAVING_SHARE = math.inf  # after every pass, however long that takes
    return bits(estimate(CHAIN.circuit(), CHAIN.observable, comm=comm, checkpoints=folder, **LONG))


def at_pass(number, action):
    """Counts only the passes of the largest run."""
    usual, seen = threaded_pass.Passes.run, []

    def run(self, task, *rest):
        if task.target.sizes.sum() > LONG["strings"] / 5:
            seen.append(task.first)
            if len(seen) == number:
                action()
        return usual(self, task, *rest)

    threaded_pass.Passes.run = run
    return seen


def killed(comm, folder, who):
    if who == "all" or comm.rank == int(who):
        at_pass(5, lambda: os.kill(os.getpid(), signal.SIGKILL))
    return long(comm, folder)


def resumed(comm, folder):
    seen = at_pass(-1, None)
    return {"result": long(comm, folder), "first_line": seen[0]}


def starved(comm):
    def fail():
        raise MemoryError("no room for the strings")

    if comm.rank == 1:
        at_pass(5, fail)
    try:
        estimate(CHAIN.circuit(), CHAIN.observable, comm=comm, **LONG)
    except MemoryError as error:
        return comm.allgather(str(error))


def interrupted(comm):
    processes = comm.allgather(os.getpid())
    if not comm.rank:
        at_pass(3, lambda: [os.kill(each, signal.SIGINT) for each in reversed(processes)])
    try:
        estimate(CHAIN.circuit(), CHAIN.observable, comm=comm, **LONG)
    except KeyboardInterrupt:
        return comm.allgather("stopped")


class Interrupting:
    """A communicator that gets Ctrl-C within its call of this number, on some ranks."""

    def __init__(self, comm, number, is_hit):
        self._comm, self._number, self._is_hit, self._copies = comm, number, is_hit, 0
        self._has_exchanged = False

    def Dup(self):  # noqa: N802
        self._copies += 1
        return self._comm.Dup() if self._copies > 1 else self

    def Free(self):  # noqa: N802
        """It is the world's."""

    def __getattr__(self, name):
        def call(*arguments):
            result = getattr(self._comm, name)(*arguments)
            if self._is_hit and (name == "Alltoall" or self._has_exchanged):
                self._has_exchanged, self._number = True, self._number - 1
                if self._number == -1:
                    signal.raise_signal(signal.SIGINT)
            return result

        return call


def interrupted_anywhere(comm, folder):
    """In each call of more than a pass, from the first exchange on."""
    ranks.MESSAGE_BYTES, stops = 2**30, 0
    for hit in [0], [1], [0, 1]:
        for number in range(24):
            try:
                own = Interrupting(comm, number, comm.rank in hit)
                estimate(CHAIN.circuit(), CHAIN.observable, comm=own, checkpoints=folder, **LONG)
            except KeyboardInterrupt:
                stops += 1
            if not comm.rank:
                shutil.rmtree(folder, ignore_errors=True)
    return comm.allgather(stops)


def endless_but_for(who, team, _threads):
    if team.own == who:
        signal.raise_signal(signal.SIGINT)
    while team.own != who:
        Gate().heed()
        time.sleep(0.01)


def apart(comm):
    """One rank gets Ctrl-C while the other is at work that needs no exchange."""
    stopped = []
    for who in 0, 1:
        team = ranks.MpiRanks(comm)
        try:
            team.led(partial(team.together, partial(endless_but_for, who), 1))
        except KeyboardInterrupt:
            stopped.append(who)
    return comm.allgather(stopped)


def command(comm, number, hit, *words):
    jobs._WORTH_A_CHECKPOINT, checkpoints._WORTH_KEEPING = 0, math.inf  # only a stop saves
    if str(comm.rank) in hit:
        at_pass(3, lambda: signal.raise_signal(int(number)))
    main([*words, "--mpi"])


def importing(comm, *words):
    """One rank gets Ctrl-C while the command imports what it needs."""

    def hooked(name, *arguments, **options):
        if name == ranks.__name__ and comm.rank:
            signal.raise_signal(signal.SIGINT)
        return usual(name, *arguments, **options)

    usual, builtins.__import__ = builtins.__import__, hooked
    main([*words, "--mpi"])


def filled(comm, folder):
    def fill():
        Path(folder, "filler").write_bytes(bytes(shutil.disk_usage(folder).free - 8192))

    def look():
        kept.extend(Path(folder).glob("*/*/record.json"))

    kept = []
    if not comm.rank:
        at_pass(3, fill)
        at_pass(5, look)
    return {"result": long(comm, folder), "kept": len(kept)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    shrink()
    world = ranks.launched_world()
    answer = globals()[sys.argv[1]](world, *sys.argv[2:])
    if not world.rank:
        print(json.dumps(answer))
