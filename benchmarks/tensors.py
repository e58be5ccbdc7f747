"""Merged strings on tensors: their time on a CPU, and a GPU's as a model. Nothing runs on a GPU."""

import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from benchmarks.cores import CIRCUITS
from benchmarks.measure import seconds
from benchmarks.wider import WIDER
from pauliprop_torch.engines.strings.memory import tensor_bytes_each
from pauliprop_torch.engines.strings.pilots import TRUNCATION
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.engines.strings.tensors.run import TensorRun
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.ranks import ALONE

CASES = {"kicked": CIRCUITS["kicked"], "Hubbard": CIRCUITS["Hubbard"], "XXZ": WIDER["xxz-14"]}
STRINGS, MODELLED_STRINGS = 2**17, 2**25
# An A100: bytes a second, and seconds for a launch and for a wait of the host
BANDWIDTH, LAUNCH, WAIT = 1.5e12, 1e-5, 3e-5
SECTOR = 32  # bytes that are moved for a word at a scattered place
SORT_PASSES, SEARCH_STEPS = 8, 8  # of a radix sort; of a binary search, that miss the cache


class Counts(TorchDispatchMode):
    operations = waits = moved = held = peak = 0

    def __torch_dispatch__(
        self, function: Any, _types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        result, name = function(*args, **(kwargs or {})), function.overloadpacket.__name__
        self.waits += name in ("nonzero", "_local_scalar_dense", "stack", "lift_fresh")
        if not function.is_view:
            given, made = _tensors(args), _tensors(result)
            self.operations += 1
            self.moved += _moved(name, given, made)
            for each in () if name.endswith("_") else made:
                self._hold(size := each.untyped_storage().nbytes())
                weakref.finalize(each.untyped_storage(), self._hold, -size)
        return result

    def _hold(self, size: int) -> None:
        self.held += size
        self.peak = max(self.peak, self.held)


def _tensors(tree: Any) -> list[torch.Tensor]:
    return [each for each in tree_leaves(tree) if torch.is_tensor(each)]


def _moved(name: str, given: list[torch.Tensor], made: list[torch.Tensor]) -> int:
    """Bytes. A table of a few thousand entries stays in cache."""
    if name in ("index", "index_put_"):
        chosen = given[-1] if name == "index_put_" else made[0]
        scattered = SECTOR * chosen.numel() * (given[0].numel() > 4096)
        return scattered + sum(each.nbytes for each in given[1:] + made * (name == "index"))
    if name == "sort":
        return 2 * SORT_PASSES * sum(each.nbytes for each in made)
    if name == "searchsorted":
        return (16 + SECTOR * SEARCH_STEPS) * made[0].numel()
    return 0 if "empty" in name else sum(each.nbytes for each in given + made)


def measured(name: str) -> Iterator[str]:
    case = CASES[name]
    cone = Problem(Steps(case.circuit()), parse_observable(case.observable)).plan().cones[0]
    (layout,) = likely_layouts(cone, 1, Budget(0.05))
    job, held = Job(layout, STRINGS, TRUNCATION), []
    twin = replace(job, device="cpu")
    kernel, plain = seconds(lambda: job.run(ALONE, 1)), seconds(lambda: twin.run(ALONE, 1), 1)
    with Counts() as counts:
        run = TensorRun(twin, "cpu")
        run.through_all(lambda: held.append(run._strings.count) or True)
    lines, each = len(held), counts.moved / sum(held)
    fixed = (LAUNCH * counts.operations + WAIT * counts.waits) / sum(held)
    modelled = each / BANDWIDTH + fixed * STRINGS / MODELLED_STRINGS
    yield f"{name}, 2^17 strings: {plain:.2g} s on one core, {plain / kernel:.0f} × the kernel"
    yield (
        f"  a line: {counts.operations / lines:.0f} operations, {counts.waits / lines:.1f} waits, "
        f"and {each:.0f} bytes for each held string"
    )
    yield (
        f"  at the peak {counts.peak / STRINGS:.0f} bytes a string, of "
        f"{tensor_bytes_each([layout])} allowed for"
    )
    yield f"  modelled on an A100 with 2^25 strings: {1e9 * modelled:.2g} ns for a string and line"


def run() -> Iterator[str]:
    torch.set_num_threads(1)
    for name in CASES:
        yield from measured(name)
