"""What the GPU path would launch and move. These are counts and models; nothing runs on a GPU."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from pauliprop_torch.engines.bitsliced import torch_executor
from pauliprop_torch.engines.bitsliced.compiler.program import FIRST_INPUT, Op, Plan, Stratum
from pauliprop_torch.engines.bitsliced.device_check import check_plans
from pauliprop_torch.engines.bitsliced.gpu_layout import BLOCK, block_count, flattened, items_of
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler

SAMPLES, WORDS = 2**24, 256
A100_PROCESSORS, A100_CACHE = 108, 40 * 2**20
COPIES = 4  # the plan's two arrays, the items and their totals


class Traffic(TorchDispatchMode):
    launches = moved = 0

    def __torch_dispatch__(
        self, function: Any, _types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        result = function(*args, **(kwargs or {}))
        if not function.is_view:
            tensors = [each for each in tree_leaves([args, result]) if torch.is_tensor(each)]
            self.launches += 1
            self.moved += sum(each.nbytes for each in tensors if each.numel() >= WORDS)
        return result


def unfused(stratum: Stratum) -> tuple[int, float]:
    """Launches, and bytes a sample, of a tensor operation an instruction and one for each coin."""
    executor, coin = torch_executor.TorchExecutor(stratum, "cpu"), torch_executor.plain_coin
    torch_executor.plain_coin = lambda where, seeds, *_: where & seeds
    try:
        with Traffic() as traffic:
            executor.run(np.array([[1, 0, 64 * WORDS]]))
    finally:
        torch_executor.plain_coin = coin
    return traffic.launches, traffic.moved / (64 * WORDS)


def scratch_bytes(stratum: Stratum) -> float:
    """Loaded and stored for a sample, where a word has a lane in 16 left to weigh."""
    program = stratum.program
    operands = np.where((program.code[:, 0] <= Op.OR) | (program.code[:, 0] == Op.COIN), 3, 4)
    starts = program.input_words * 64 * (3 + 6 * 2)
    weights = 4 * sum(len(table.planes) for table in program.tables)
    return (operands.sum() + starts + weights + FIRST_INPUT) * 8 / 64


def modelled(name: str, plan: Plan) -> Iterator[str]:
    shares = [stratum.weight / plan.weight for stratum in plan.strata]
    launches, moved = zip(*map(unfused, plan.strata), strict=True)
    planes = max(stratum.program.planes for stratum in plan.strata)
    blocks = block_count(planes, A100_PROCESSORS, A100_CACHE)
    batches = list(BitSlicedSampler(plan, name)._spans(0, SAMPLES))
    scratch, items = 8 * BLOCK * planes * blocks, sum(len(items_of(b, 8 * blocks)) for b in batches)
    once = 2 * scratch + sum(each.nbytes for each in flattened(plan.strata)) + 56 * items
    issued = np.dot(shares, list(map(scratch_bytes, plan.strata)))
    yield f"{name}, 2^24 samples"
    yield f"  unfused: {sum(launches):,} launches, {np.dot(shares, moved):.0f} bytes a sample"
    yield (
        f"  fused: {len(batches)} launch and {COPIES} copies; {issued:.0f} bytes a sample in "
        f"{scratch / 2**20:.0f} MiB of scratch, and {once / SAMPLES:.1f} in the device's memory "
        "if that stays in an A100's L2 cache (modelled)"
    )


def registers(capability: int) -> str:
    import triton

    from pauliprop_torch.engines.bitsliced.gpu_kernel import compiled_for

    ptx = compiled_for(capability).asm["ptx"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "k.ptx").write_text(ptx)
        target = re.search(r"\.target (\w+)", ptx)[1]
        command = [triton.knobs.nvidia.ptxas.path, "-v", f"--gpu-name={target}", "k.ptx"]
        told = subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr
    used, spilled = (re.search(rf"(\d+) {what}", told)[1] for what in ("registers", "bytes spill"))
    return (
        f"sm_{capability}, Triton {triton.__version__}: {used} registers, {spilled} bytes spilled"
    )


def run() -> Iterator[str]:
    for name, plan in check_plans(SAMPLES).items():
        yield from modelled(name, plan)
    yield from map(registers, (80, 90)) if find_spec("triton") else ["Triton is not installed"]
