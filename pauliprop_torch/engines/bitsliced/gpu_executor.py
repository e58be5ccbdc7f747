"""Runs all the strata of a plan in one launch of the fused GPU kernel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import torch

from pauliprop_torch.engines.bitsliced.compiler.program import (
    FIRST_INPUT,
    Op,
    Program,
    Stratum,
    Table,
)
from pauliprop_torch.engines.bitsliced.gpu_layout import BLOCK, block_count, flattened, items_of
from pauliprop_torch.engines.bitsliced.torch_executor import TorchExecutor
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.devices import last_words

_ITEMS_A_BLOCK = 8  # so that all blocks end at about the same time


class GpuExecutor:
    """On the device "cpu" it needs Triton's interpreter."""

    def __init__(self, strata: Sequence[Stratum], device: str) -> None:
        self._device, self._strata = torch.device(device), len(strata)
        self._planes, self._blocks = max(stratum.program.planes for stratum in strata), 2
        if self._device.type == "cuda":
            found = torch.cuda.get_device_properties(self._device)
            self._blocks = block_count(
                self._planes, found.multi_processor_count, found.L2_cache_size
            )
        self._arrays = [torch.from_numpy(each).to(self._device) for each in flattened(strata)]
        size = self._blocks * self._planes * BLOCK
        self._scratch = torch.empty(size, dtype=torch.int64, device=self._device)

    def run(self, spans: Integers) -> Real:
        """Each stratum's `Totals`, for rows of a stratum, a key, a first lane and a last."""
        from pauliprop_torch.engines.bitsliced.gpu_kernel import sample_kernel

        items, device = items_of(spans, _ITEMS_A_BLOCK * self._blocks), self._device
        totals = torch.empty((len(items), 3), dtype=torch.float64, device=device)
        arrays = torch.from_numpy(items).to(device), *self._arrays, self._scratch, totals
        with torch.cuda.device(device if device.type == "cuda" else -1):
            launch = sample_kernel[(min(self._blocks, len(items)),)]
            launch(*arrays, len(items), self._planes, num_warps=1)
        columns = totals.cpu().numpy().T
        return np.stack([np.bincount(items[:, 0], each, self._strata) for each in columns], axis=1)


@cache
def fused_trouble(device: str) -> str | None:
    """Why the fused kernel cannot be used there. It is held against plain PyTorch."""
    strata, spans = _trial_strata(), np.array([[0, 5, 3, 2200], [1, -9, 64, 129]])
    try:
        found = GpuExecutor(strata, device).run(spans)
    except Exception as error:  # Triton fails in many ways: no package, no compiler, an old GPU
        return last_words(error)
    plain = [TorchExecutor(each, device).run(spans[[k], 1:]) for k, each in enumerate(strata)]
    return None if np.allclose(found, plain, rtol=1e-11, atol=1e-9) else "it gave other sums"


def _trial_strata() -> list[Stratum]:
    """With start strings, every instruction, and both kinds of weight."""
    first = FIRST_INPUT + 64
    code = [(int(op), first + op, 2 + 5 * op, 3 + 5 * op, 4 + 5 * op) for op in Op if op != Op.COIN]
    code.append((Op.COIN, first + Op.COIN, first, 0, first + Op.AND))
    table = Table(tuple(range(first, first + len(Op))), np.linspace(0.1, 1, 2 ** len(Op)))
    program = Program(
        code=np.array(code, dtype=np.int32),
        thresholds=np.array([0x5A5A_5A5A_5A5B]),
        planes=first + len(Op),
        input_words=1,
        dead=first + Op.XOR_OR,
        sign=first - 1,
        tables=(table, Table((first - 2,), np.array([1.0, 0.5]))),
        logarithmic=False,
        scale=1.0,
    )
    inputs = splitmix.draws(1, np.arange(50)).view(np.int64)[:, None]
    programs = program, replace(program, logarithmic=True)
    return [Stratum(each, 1.0, 0.0, inputs, np.arange(1, 51) / 1275) for each in programs]
