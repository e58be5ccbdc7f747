"""A store of what was worked out lately, limited by size and not by count."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Recent(Generic[Key, Value]):
    """Forgets what was used longest ago, once the sizes add up to more than `room`."""

    def __init__(self, room: int) -> None:
        self._room, self._lock = room, Lock()
        self._entries: OrderedDict[Key, tuple[Value, int]] = OrderedDict()

    def get(self, key: Key, make: Callable[[], Value], size: int) -> Value:
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                return entry[0]
        value = make()
        with self._lock:
            if key not in self._entries:
                self._entries[key], self._room = (value, size), self._room - size
            while self._room < 0:
                self._room += self._entries.popitem(last=False)[1][1]
        return value
