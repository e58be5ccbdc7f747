"""Digests of whole objects, from their libraries' own serializations. Nothing is ever loaded."""

import hashlib
import io
import pickle
import sys
from types import FunctionType, NotImplementedType

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Instruction

# Pickle only names a class or a function. The code of these packages stays as it is.
_FIXED_PACKAGES = {"numpy", "pauliprop_torch", "qiskit", "qiskit_aer", *sys.stdlib_module_names}


def digest_of(*objects: object) -> bytes | None:
    """Equal only for objects of the same content. None if that cannot be written down.

    A circuit's name, metadata and layout do not count.
    """
    written = io.BytesIO()
    try:
        _Pickler(written).dump(objects)
    except Exception:  # an object may refuse in any way
        return None
    return hashlib.sha256(written.getbuffer()).digest()


class _Pickler(pickle.Pickler):
    def reducer_override(self, each: object) -> tuple[type, tuple[object]] | NotImplementedType:
        if isinstance(each, type | FunctionType):
            if not _is_fixed(each):
                raise pickle.PicklingError(f"{each} is known only by its code")
        elif isinstance(each, QuantumCircuit):
            return tuple, (_circuit_content(each),)
        elif isinstance(each, Instruction) and not _is_fixed(each.base_class) and each.definition:
            # A user's gate is read by its definition, which is now among its attributes.
            return tuple, ([*filter(_is_fixed, each.base_class.__mro__), vars(each)],)
        return NotImplemented


def _is_fixed(code: type | FunctionType) -> bool:
    return str(code.__module__).partition(".")[0] in _FIXED_PACKAGES


def _circuit_content(circuit: QuantumCircuit) -> list[object]:
    """Its standard gates as QPY, which is five times as quick, but holds too little of the others.

    An operation stands beside its instruction, since an edit of it need not reach that.
    """
    instructions, written = circuit.data[:], io.BytesIO()
    standard = circuit.copy_empty_like("unnamed")
    standard.metadata = {}
    standard._data.extend([each for each in instructions if each.is_standard_gate()])
    qpy.dump(standard, written)
    others = [
        (place, each, each.operation)
        for place, each in enumerate(instructions)
        if not each.is_standard_gate()
    ]
    return [written.getvalue(), others]
