"""Multiplies neighbouring steps into one PTM where that lowers the norm or makes a Clifford.

The input state and an observable's blocks are steps, so this also absorbs gates into them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pauliprop_torch.model import channels
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import apply_on_axes

# A wider table takes more instructions a sample, so it must gain more.
_LEAST_GAIN = {1: 1.01, 2: 1.1, 3: 1.5}

Block = list[Transfer | Rotation]


def fuse(steps: Sequence[Step], width: int) -> list[Step]:
    fused: list[Step] = []
    products: dict[tuple[object, ...], channels.Channel | None] = {}
    for block in _blocks(steps, width):
        if isinstance(block, Mixture):
            fused.append(block)
            continue
        qubits = tuple(dict.fromkeys(qubit for step in block for qubit in step.qubits))
        product = None
        if len(block) > 1 and len(qubits) == width and (width == 1 or _has_cost(block)):
            key = tuple(_signature(step, qubits) for step in block)
            if key not in products:
                products[key] = _product_if_better(block, qubits)
            product = products[key]
        fused += [Transfer("fused", qubits, product, _role(block))] if product else block
    return fused


def _blocks(steps: Sequence[Step], width: int) -> Iterator[Block | Mixture]:
    """Runs of steps on at most `width` qubits, in an order that keeps the circuit's meaning."""
    members: dict[int, tuple[set[int], Block]] = {}
    open_on: dict[int, int] = {}
    for index, step in enumerate(steps):
        met = [
            members.pop(key) for key in sorted({open_on[q] for q in step.qubits if q in open_on})
        ]
        qubits, run = set(step.qubits), Block()
        # The smallest blocks are the likeliest to fit.
        for block_qubits, block in sorted(met, key=lambda found: len(found[0])):
            if len(qubits | block_qubits) <= width and not isinstance(step, Mixture):
                qubits |= block_qubits
                run, block = sorted((run, block), key=len, reverse=True)
                run += block
            else:
                yield block
                for qubit in block_qubits:
                    del open_on[qubit]
        if isinstance(step, Mixture):
            yield step
        elif len(qubits) > width:
            yield [step]
        else:
            run.append(step)
            members[index] = qubits, run
            open_on.update(dict.fromkeys(qubits, index))
    yield from (block for _, block in members.values())


def _has_cost(block: Block) -> bool:
    return any(step.norm > 1 and step.role is not Role.STATE for step in block)


def _role(block: Block) -> Role:
    return Role.STATE if any(step.role is Role.STATE for step in block) else Role.CHANNEL


def _signature(step: Transfer | Rotation, qubits: tuple[int, ...]) -> object:
    places = tuple(map(qubits.index, step.qubits))
    return (
        places,
        step.channel if isinstance(step, Transfer) else (step.digits, step.cos, step.sin),
    )


def _product_if_better(block: Block, qubits: tuple[int, ...]) -> channels.Channel | None:
    width = len(qubits)
    product = np.eye(4**width).reshape((4,) * width + (-1,))
    for step in block:
        product = apply_on_axes(step.ptm, product, [qubits.index(qubit) for qubit in step.qubits])
    fused = channels.channel(product.reshape(4**width, -1))
    log_apart = sum(math.log(step.norm or 1) for step in block)
    cheaper = not fused.norm or math.log(fused.norm * _LEAST_GAIN[width]) < log_apart
    return fused if fused.is_clifford or cheaper else None
