"""Erasure codes that rebuild a lost shard from a small group of the others.

>>> code = Code("lrc:k=12,groups=2,global=2")
>>> shards = code.encode_object(b"the only copy")
>>> shards[0] = shards[7] = None
>>> code.decode_object(shards, 13)
b'the only copy'

A shard is any C-contiguous buffer, such as bytes, a memoryview or a NumPy array. It is read in
place, so do not change it during a call. The shards that a call computes are bytes, unless
you give it writable buffers as `out`.
"""

from ._errors import (
    ArgumentError,
    CorruptError,
    Error,
    SpecError,
    UnrecoverableError,
    UnsupportedError,
)
from ._native import Code, Plan, __version__, crc32c, design
from ._results import Bounds, RecoverySet, Survival

__all__ = [
    "ArgumentError",
    "Bounds",
    "Code",
    "CorruptError",
    "Error",
    "Plan",
    "RecoverySet",
    "SpecError",
    "Survival",
    "UnrecoverableError",
    "UnsupportedError",
    "__version__",
    "crc32c",
    "design",
]
