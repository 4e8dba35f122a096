"""Bad input raises an Error of the right kind or a TypeError, and names the cause."""

import itertools
import pickle
from random import randbytes

import numpy as np
import pytest

import curvelrc
from curvelrc import (
    ArgumentError,
    Code,
    CorruptError,
    SpecError,
    UnrecoverableError,
    UnsupportedError,
    design,
)

CODE = Code("4+2")
PLAN = CODE.plan([0], [0])
S = [randbytes(100) for _ in range(6)]
SHORT = [None, *S[1:5], S[5][:99]]
FEW = [None, None, None, *S[3:]]
SQUARE = np.zeros((10, 10), np.uint8)

REFUSALS = [
    (lambda: Code("nonsense:k=1"), SpecError, "nonsense"),
    (lambda: Code("4+2\0"), SpecError, "2"),
    (lambda: Code("\ud800"), SpecError, "\ufffd"),
    (lambda: Code(b"4+2"), TypeError, "bytes"),
    (lambda: design(0, 2), SpecError, "is 0"),
    (lambda: design(4, -2), ArgumentError, "-2"),
    (lambda: design(4, 2, max_overhead=float("nan")), SpecError, "NaN"),
    (lambda: Code("curve:q=13,A=y^2,B=x^3+2,m=6").encode_object(b"a"), UnsupportedError, "13"),
    (lambda: Code("rs:k=300,m=2").encode([b"odd"] * 300), ArgumentError, "3"),
    (lambda: CODE.encode([]), ArgumentError, "0 entries"),
    (lambda: CODE.encode(S), ArgumentError, "6 entries"),
    (lambda: CODE.encode(SHORT[2:]), ArgumentError, r"data\[3\]` has 99"),
    (lambda: CODE.encode(FEW[2:]), TypeError, r"data\[0\].*NoneType"),
    (lambda: CODE.encode(S[0]), TypeError, r"data\[0\].*int"),
    (lambda: CODE.encode(set(S[:4])), TypeError, "list of shards, not set"),
    (lambda: CODE.encode(dict(enumerate(S[:4]))), TypeError, "list of shards, not dict"),
    (lambda: CODE.encode(range(10**15)), TypeError, "int"),
    (lambda: CODE.encode([b""] * 10**5), ArgumentError, "more than"),
    (lambda: CODE.encode_with_crcs(S[:4], block=-1), ArgumentError, "-1"),
    (lambda: CODE.encode_object("text"), TypeError, "str"),
    (lambda: CODE.encode_object(SQUARE.T), TypeError, "C-contiguous"),
    (lambda: CODE.encode_object(memoryview(S[0])[::2]), TypeError, "C-contiguous"),
    (lambda: CODE.encode_object(b"a", cell=2**64), ArgumentError, "too large"),
    (lambda: CODE.encode_object(b"a", cell=2**64 - 1), MemoryError, "no room"),
    (lambda: CODE.encode_object(b"a", cell=2**62), MemoryError, "no room"),
    (lambda: CODE.encode_object_with_crcs(b"a", cell=2**62, block=1), MemoryError, "no room"),
    (lambda: CODE.decode_object(S[:5], 1), ArgumentError, "5 entries"),
    (lambda: CODE.decode_object(S, 401), ArgumentError, "401"),
    (lambda: CODE.decode_object(S, 2**62), ArgumentError, str(2**62)),
    (lambda: CODE.decode_object(S, -1), ArgumentError, "-1"),
    (lambda: CODE.decode_object(S, 1.0), TypeError, "float"),
    (lambda: CODE.decode_object(S, 400, cell=30), ArgumentError, "30"),
    (lambda: CODE.decode_object(SHORT, 1), ArgumentError, "99"),
    (lambda: CODE.decode_object(FEW, 400), UnrecoverableError, "shard"),
    (lambda: CODE.decode_object([None] * 6, 400), UnrecoverableError, "shard"),
    (lambda: CODE.reconstruct(S[:5]), ArgumentError, "5 entries"),
    (lambda: CODE.reconstruct(SHORT), ArgumentError, r"shards\[5\]` has 99 bytes"),
    (lambda: CODE.place(0), ArgumentError, "domain"),
    (lambda: CODE.tolerance([0] * 5), ArgumentError, "5 entries"),
    (lambda: CODE.encode_symbols([256, 0, 0, 0]), ArgumentError, "256 is no element"),
    (lambda: CODE.encode_symbols([2**16] * 4), ArgumentError, "65536"),
    (lambda: CODE.recovery_sets(6), ArgumentError, "shard 6"),
    (lambda: CODE.reconstruct(FEW), UnrecoverableError, "shard 0"),
    (lambda: CODE.reconstruct([None] * 6), UnrecoverableError, "shard 0"),
    (lambda: CODE.verify(FEW), TypeError, r"shards\[0\]"),
    (lambda: CODE.locate(S), CorruptError, "corrupt"),
    (lambda: CODE.plan([6], []), ArgumentError, "shard 6 in `want` is out of range"),
    (lambda: CODE.plan([-1], []), ArgumentError, "-1"),
    (lambda: CODE.plan([10**5000], []), ArgumentError, "too large"),
    (lambda: CODE.plan([1, 1], []), ArgumentError, "twice"),
    (lambda: CODE.plan(0, [0]), TypeError, "`want` must be a list"),
    (lambda: CODE.plan([0], itertools.count()), ArgumentError, "more than"),
    (lambda: CODE.plan([0], [0, 1, 2]), UnrecoverableError, "shard 0"),
    (lambda: CODE.plan([0], [0], costs=[1]), ArgumentError, "costs"),
    (lambda: CODE.plan([0], [0], costs=[2**32] * 6), ArgumentError, "4294967296"),
    (lambda: PLAN.run(S), ArgumentError, "6 entries"),
    (lambda: PLAN.run_with_crcs(S[:3]), ArgumentError, "3 entries"),
    (lambda: curvelrc.Plan(), TypeError, "Plan"),
]


@pytest.mark.parametrize(("call", "kind", "words"), REFUSALS)
def test_a_refusal_names_its_cause(call, kind, words):
    with pytest.raises(kind, match=words) as caught:
        call()
    assert isinstance(caught.value, curvelrc.Error) == (kind not in (TypeError, MemoryError))


def test_an_unknown_back_end(monkeypatch):
    monkeypatch.setenv("CURVELRC_BACKEND", "abacus")
    with pytest.raises(UnsupportedError, match="abacus"):
        Code("4+2")


def test_an_error_crosses_to_another_process():
    with pytest.raises(UnrecoverableError) as caught:
        CODE.reconstruct(FEW)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (UnrecoverableError, str(caught.value))


def test_a_refused_call_releases_its_views():
    shard = bytearray(100)
    for rest in [S[0], "text"], [S[0]]:
        with pytest.raises((TypeError, ArgumentError)):
            CODE.encode([shard, *rest])
        shard.extend(b"a buffer with a view cannot grow")
    assert len(shard) == 164
