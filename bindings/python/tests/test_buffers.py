"""The caller's own buffers: as outputs, as rows of one array, and with objects in them."""

import ctypes
import pickle
from random import randbytes

import numpy as np
import pytest

from curvelrc import ArgumentError, Code, crc32c

CODE = Code("12+2+2")
DATA = [randbytes(100) for _ in range(12)]
STRIPE = DATA + CODE.encode(DATA)


def blank(count, length=100):
    return [bytearray(length) for _ in range(count)]


def test_each_call_fills_out_and_returns_it():
    out = blank(4)
    assert CODE.encode(DATA, out=out) is out and out == STRIPE[12:]
    assert CODE.encode_with_crcs(DATA, out=blank(4)) == CODE.encode_with_crcs(DATA)

    plan = CODE.plan([3, 0], [0, 3])
    reads = [STRIPE[number] for number in plan.reads]
    assert plan.run(reads, out=blank(2)) == [STRIPE[3], STRIPE[0]]
    assert plan.run_with_crcs(reads, out=blank(2)) == plan.run_with_crcs(reads)

    out = blank(1)
    whole = CODE.reconstruct([None, *STRIPE[1:]], out=out)
    assert whole == STRIPE and whole[0] is out[0]


def test_an_array_is_restored_in_place():
    array, restored = np.arange(50_000.0), np.empty(50_000)
    shards = np.empty((16, CODE.shard_len(array.nbytes, cell=4096)), np.uint8)
    _, crcs = CODE.encode_object_with_crcs(array, cell=4096, out=shards)
    assert [bytes(row) for row in shards] == CODE.encode_object(array, cell=4096)
    assert crcs == [[crc32c(row)] for row in shards]
    left = [None, *shards[1:]]
    assert CODE.decode_object(left, array.nbytes, cell=4096, out=restored) is restored
    assert (restored == array).all()


def test_a_two_dimensional_memoryview_is_a_list_of_shards():
    data = memoryview(b"".join(DATA)).cast("B", (12, 100))
    parity = memoryview(bytearray(400)).cast("I", (4, 25))
    CODE.encode(data, out=parity)
    assert parity.tobytes() == b"".join(STRIPE[12:])
    assert CODE.encode(memoryview(np.zeros((12, 0), np.uint8))) == [b""] * 4


@pytest.mark.parametrize(
    "objects",
    [
        np.array([b"a", None] * 6, dtype=object),
        np.zeros(12, [("size", int), ("name", object)]),
        np.zeros(12, [("when", "M8[s]"), ("name", object)]),
        memoryview(np.zeros((12, 2), object)),
        (ctypes.py_object * 12)(),
    ],
)
def test_a_buffer_of_objects_is_refused(objects):
    for call in (
        lambda: CODE.encode_object(objects),
        lambda: CODE.encode([objects] * 12),
        lambda: CODE.decode_object(STRIPE, 96, out=objects),
        lambda: crc32c(objects),
    ):
        with pytest.raises(TypeError, match="Python objects"):
            call()


def test_names_and_dates_are_not_objects():
    for array in np.zeros(9, [("Owner", int)]), np.zeros(9, "M8[s]"):
        assert CODE.encode_object(array) == CODE.encode_object(bytes(72))


def test_a_bad_out_is_refused_and_not_written():
    out, data = blank(4), [bytearray(shard) for shard in DATA]
    for call, kind, words in [
        (lambda: CODE.encode(DATA, out=out[:3]), ArgumentError, "3 entries"),
        (lambda: CODE.encode(DATA, out=[*out[:3], bytearray(99)]), ArgumentError, r"\[3\]` has 99"),
        (lambda: CODE.encode(DATA, out=[*out[:3], bytes(100)]), TypeError, r"out\[3\].*writable"),
        (lambda: CODE.encode(DATA, out=[*out[:3], out[0]]), ArgumentError, "overlaps"),
        (lambda: CODE.encode(data, out=[*out[:3], data[5]]), ArgumentError, "overlaps"),
        (lambda: CODE.decode_object(STRIPE, 99, out=out[0]), ArgumentError, "100 bytes"),
        (lambda: CODE.update(0, None, out[0], out), ArgumentError, "overlaps"),
        (lambda: CODE.update(0, None, DATA[0], [None] * 4), ArgumentError, "left out"),
    ]:
        with pytest.raises(kind, match=words):
            call()
    assert out == blank(4) and data == DATA


def test_update_brings_the_parity_up_to_date():
    parity, new = blank(4), randbytes(100)
    for index, shard in enumerate(DATA):
        CODE.update(index, None, shard, parity)
    assert parity == STRIPE[12:]
    CODE.update(0, DATA[0], new, parity)
    assert parity == CODE.encode([new, *DATA[1:]])


def test_parts_travel_as_pickles_and_add_up():
    plan = CODE.plan([0, 1], [0, 1], costs=range(16, 0, -1))
    total = np.zeros((2, 100), np.uint8)
    for rack in range(3):
        part = pickle.loads(pickle.dumps(plan.part(range(rack, 16, 3))))
        total ^= part.run([STRIPE[number] for number in part.reads], out=np.empty_like(total))
    assert [bytes(row) for row in total] == STRIPE[:2]
    copy = pickle.loads(pickle.dumps(plan))
    assert (copy.reads, copy.wanted) == (plan.reads, plan.wanted)


def test_crc32c_continues():
    assert crc32c(b"123456789") == crc32c(b"56789", crc32c(b"1234")) == 0xE3069283
    with pytest.raises(ArgumentError, match="32 bits"):
        crc32c(b"", 2**32)
