"""Digests of whole objects, from their libraries' own serializations. Nothing is ever loaded."""

import hashlib
import io
import pickle
from typing import Any

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Barrier, Instruction, Measure, Reset


def digest_of(*objects: object) -> bytes | None:
    """Equal only for objects of the same content. None if that cannot be written down."""
    written = io.BytesIO()
    try:
        _Pickler(written).dump(objects)
    except Exception:  # an object may refuse in any way
        return None
    return hashlib.sha256(written.getbuffer()).digest()


class _Pickler(pickle.Pickler):
    def reducer_override(self, each: Any) -> Any:
        if isinstance(each, QuantumCircuit) and all(map(_is_plain, each.data[:])):
            # QPY is five times as quick, but does not hold all there is to other instructions.
            written = io.BytesIO()
            qpy.dump(each, written)
            return bytes, (written.getvalue(),)
        is_users = isinstance(each, Instruction) and not each.base_class.__module__.startswith(
            "qiskit"
        )
        # Pickle only names a class, whose code may change. Once asked for, a definition is held.
        if is_users and each.definition is None:
            raise pickle.PicklingError(f"{each.name} is known only by its code")
        return NotImplemented


def _is_plain(instruction: Any) -> bool:
    if instruction.is_standard_gate():
        return True
    return getattr(instruction.operation, "base_class", None) in (Barrier, Measure, Reset)
