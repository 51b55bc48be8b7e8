"""What is slow to make and never changes, kept in each process under a key that is never used again."""

import threading
import zlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Kept(Generic[Value]):
    """Unlike `lru_cache`, it is told on each call how to make the value: in the caller's transaction."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._values: OrderedDict[Hashable, Value] = OrderedDict()

    def find(self, key: Hashable) -> Value | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> Value:
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._size:
                self._values.popitem(last=False)
        return value

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self.find(key)
        return self.put(key, make()) if value is None else value


class Opening:
    """The long first part that many documents share, compressed once for them all."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self._packer = zlib.compressobj(1, wbits=zlib.MAX_WBITS | 16)  # as gzip
        self._packed = self._packer.compress(text)

    def packed_with(self, rest: bytes) -> bytes:
        packer = self._packer.copy()
        return self._packed + packer.compress(rest) + packer.flush()
