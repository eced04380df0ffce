"""A cache that stores can share."""

import operator
import os
import sys
import weakref
from collections.abc import Callable

from . import _native

DEFAULT_SIZE = 64 << 20


class Cache:
    """Memory for index pages, decoding tables and fetched blocks, under one limit in bytes.

    Any number of stores can be opened with it. In each other process that they are pickled to,
    they share a cache of the same size.
    """

    __slots__ = ("__weakref__", "_native", "_size", "_token")

    def __init__(self, size: int) -> None:
        self._start(checked_size(size), os.urandom(8))

    def _start(self, size: int, token: bytes) -> None:
        self._native = _native.Cache(size)
        self._size = size
        self._token = token
        _by_token[token] = self

    def __reduce__(self) -> tuple[Callable[[int, bytes], "Cache"], tuple[int, bytes]]:
        return _find, (self._size, self._token)

    def __repr__(self) -> str:
        return f"huffstore.Cache({self._size})"


_by_token: weakref.WeakValueDictionary[bytes, Cache] = weakref.WeakValueDictionary()


def _find(size: int, token: bytes) -> Cache:
    cache = _by_token.get(token)
    if cache is None:
        cache = Cache.__new__(Cache)
        cache._start(size, token)
    return cache


def checked_size(size: int) -> int:
    if operator.index(size) < 0:
        raise ValueError("the size of a cache cannot be negative")
    return min(operator.index(size), sys.maxsize)


def native_cache(cache: int | Cache) -> _native.Cache:
    return cache._native if isinstance(cache, Cache) else _native.Cache(cache)
