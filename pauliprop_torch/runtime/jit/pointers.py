"""The types of what kernels see, for readers and for mypy. Numba infers its own."""

from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Pointer(Protocol[Item]):
    """An array's first item, indexed without any check."""

    def __getitem__(self, index: int, /) -> Item: ...

    def __setitem__(self, index: int, item: Item, /) -> None: ...
