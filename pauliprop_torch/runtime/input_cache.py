"""The one store at module level. It spares a loop of calls from reading its input again.

A key holds all that its value is made from: docs/architecture.md lists the kinds. A value never
shares anything that can change with a user's object, and no user is handed one.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, TypeVar

from pauliprop_torch.errors import collected_notices, notify

Value = TypeVar("Value")


class Recent:
    """Forgets what was used longest ago, once the sizes add up to more than `room` bytes."""

    def __init__(self, room: int) -> None:
        self.room, self._used, self._lock = room, 0, Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(
        self,
        key: Hashable,
        make: Callable[[], Value],
        size: int,
        is_current: Callable[[Value], bool] = lambda _value: True,
    ) -> Value:
        """`size` is a guess at the value's bytes, with all that is worked out from it later.

        With None for a key, nothing is kept.
        """
        if key is None:
            return make()
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
        if entry and is_current(entry[0]):
            return entry[0]
        value = make()
        with self._lock:
            self._used -= self._entries.pop(key, (None, 0))[1]
            if size <= self.room:
                self._entries[key], self._used = (value, size), self._used + size
            while self._used > self.room:
                self._used -= self._entries.popitem(last=False)[1][1]
        return value


RECENT = Recent(2**28)


def remembered(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """Keeps what a file's text gave, and repeats its notices. Nobody may change the result."""

    def parsed(text: str) -> tuple[Value, list[str]]:
        with collected_notices() as notices:
            return parse(text), notices

    @wraps(parse)
    def again(text: str) -> Value:
        value, notices = RECENT.get((parse, text), lambda: parsed(text), 1000 + 8 * len(text))
        for notice in notices:
            notify(notice)
        return value

    return again
