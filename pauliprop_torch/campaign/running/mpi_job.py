"""Runs one shard on several MPI ranks. `python -m` is what each rank runs."""

import pickle
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from pauliprop_torch.campaign.running.signals import leave, on_stop
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.interrupts import Gate
from pauliprop_torch.runtime.ranks import MpiRanks, launched_world, mpi_module


def check_mpi(launcher: str | None) -> None:
    """Without starting it, which a login node may not allow."""
    mpi_module(starts=False)
    if launcher:
        _launcher_words(launcher)


def launch(
    work: Callable[..., None],
    launcher: str,
    ranks: int,
    threads: int,
    folder: Path,
    spread: Mapping[str, int | None] | None = None,
) -> int:
    """The first rank calls `work` with `ranks` and `threads`. Returns the launcher's exit status.

    All ranks must be able to reach the folder. `spread` has options for srun, which does not
    inherit the job's.
    """
    command = [*_launcher_words(launcher), "-n", str(ranks)]
    stop = signal.SIGTERM
    if Path(command[0]).name == "srun":
        command += ["--kill-on-bad-exit=1", f"--cpus-per-task={threads}"]
        command += [f"--{name}={count}" for name, count in (spread or {}).items() if count]
        stop = signal.SIGUSR1  # which it passes on, whereas SIGTERM makes it kill the ranks
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".job-") as file:
        pickle.dump(work, file)
        file.flush()
        command += [sys.executable, "-m", __name__, file.name, str(ranks), str(threads)]
        with (
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=sys.stderr, stderr=sys.stderr
            ) as ranked,
            on_stop(lambda: ranked.send_signal(stop)),
        ):
            return ranked.wait()


def _launcher_words(launcher: str) -> list[str]:
    """The one beside this Python comes first, since it belongs to an MPI that pip installed."""
    name, *options = shlex.split(launcher) or [""]
    if not (path := shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)):
        raise InputError(f"ranks: there is no command {name!r} here to start them")
    return [path, *options]


def _take_part(job: Path, wanted: int, threads: int) -> None:
    comm = launched_world()
    if (size := comm.Get_size()) != wanted:
        sys.exit(f"Error: ranks: {wanted} were asked for, but MPI sees {size}")
    ranks = MpiRanks(comm, threads)
    try:
        ranks.led(lambda: pickle.loads(job.read_bytes())(ranks=ranks, threads=threads))
    except BaseException as error:
        if ranks.own:  # the first rank tells the cause
            sys.exit(2)
        if isinstance(error, InputError | OSError | MemoryError):
            sys.exit(f"Error: {str(error) or 'out of memory'}")
        raise


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda *_: signal.raise_signal(signal.SIGTERM))
    with on_stop(leave), Gate():  # a rank that left while MPI starts would leave the others waiting
        _take_part(Path(sys.argv[1]), *map(int, sys.argv[2:]))
