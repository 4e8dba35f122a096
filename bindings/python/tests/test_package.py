"""The package as an installed whole: its wheel, its docs, threads and memory."""

import doctest
import importlib.metadata
import pickle
import re
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import randbytes

import pytest

import curvelrc
from curvelrc import Code

CHECKOUT = Path(__file__).parents[3]


def test_one_wheel_with_types_and_the_librarys_version():
    wheel = importlib.metadata.distribution("curvelrc")
    library = tomllib.loads((CHECKOUT / "Cargo.toml").read_text())["package"]
    assert curvelrc.__version__ == wheel.version == library["version"]
    assert "Tag: cp311-abi3-" in wheel.read_text("WHEEL") and not wheel.requires
    assert {"py.typed", "_native.pyi", "LICENSE-MIT"} <= {file.name for file in wheel.files}


def test_everything_public_has_a_docstring():
    public = [getattr(curvelrc, name) for name in curvelrc.__all__ if name != "__version__"]
    for owner in Code, curvelrc.Plan:
        public += [value for name, value in vars(owner).items() if not name.startswith("_")]
    assert [value for value in public if not value.__doc__] == []


def test_the_examples_of_the_page_and_the_docstring():
    page = (CHECKOUT / "docs/python.md").read_text()
    assert "```python" not in page, "only pycon blocks are run"
    blocks = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(blocks, {}, "docs/python.md", None, 0)
    for results in doctest.DocTestRunner().run(examples), doctest.testmod(curvelrc):
        assert results.attempted > 0 and results.failed == 0


def test_a_code_is_a_value():
    code = Code("12+2+2")
    assert repr(code) == "Code('lrc:k=12,groups=2,global=2')"
    assert {code, Code(code.spec), pickle.loads(pickle.dumps(code))} == {code}
    assert code != Code("12+4") and code != code.spec


def test_threads_share_a_code():
    code, data = Code("12+2+2"), randbytes(1 << 20)
    sound = code.encode_object(data)

    def round_trip(number):
        shards = code.encode_object(data)
        shards[number % 16] = shards[number // 16] = None
        return code.reconstruct(shards) == sound and code.decode_object(shards, len(data)) == data

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, range(128)))


def lets_another_thread_run(call, tries):
    """The interpreter is told never to switch by itself, so only the call can let go of the GIL."""
    gate, ran = threading.Lock(), []
    gate.acquire()
    other = threading.Thread(target=lambda: ran.append(gate.acquire()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        gate.release()
        for _ in range(tries):
            call()
            if ran:
                return True
        return False
    finally:
        other.join()
        sys.setswitchinterval(interval)


@pytest.mark.parametrize(
    "call",
    [
        lambda code, shards: code.encode(shards[:4]),
        lambda code, shards: code.encode_object(shards[0]),
        lambda code, shards: code.decode_object([None, *shards[1:]], 1 << 20),
        lambda code, shards: code.verify(shards),
        lambda code, shards: code.locate(shards),
        lambda code, shards: code.durability(),
    ],
)
def test_long_work_releases_the_gil(call):
    code = Code("4+2")
    shards = code.encode_object(bytes(4 << 20))
    assert lets_another_thread_run(lambda: call(code, shards), tries=100_000)


def test_short_work_keeps_the_gil():
    code = Code("4+2")
    assert not lets_another_thread_run(lambda: code.encode_object(b"short"), tries=10_000)


SECOND_INTERPRETER = """
import curvelrc, sys
name = "_xxsubinterpreters" if sys.version_info < (3, 13) else "_interpreters"
interpreters = __import__(name)
script = "try: import curvelrc\\nexcept ImportError as error: print(error, flush=True)"
interpreters.run_string(interpreters.create(), script)
"""


def test_a_second_interpreter_is_refused():
    assert b"interpreter" in subprocess.check_output([sys.executable, "-c", SECOND_INTERPRETER])


def test_the_wheel_is_built_in_the_librarys_profile():
    profiles = [
        tomllib.loads((folder / "Cargo.toml").read_text())["profile"]["release"]
        for folder in (CHECKOUT, CHECKOUT / "bindings/python")
    ]
    assert profiles[0] == profiles[1]


PEAK = """
import curvelrc, numpy
def status(field):
    return next(int(line.split()[1]) << 10 for line in open("/proc/self/status") if field in line)
code, before = curvelrc.Code("10+4"), status("VmRSS")
data = numpy.ones(64 << 20, numpy.uint8)
shards = code.encode_object(data)
print((status("VmHWM") - before) / (len(data) + sum(map(len, shards))))
"""


def test_an_encode_holds_little_more_than_the_object_and_its_shards():
    assert 0.9 < float(subprocess.check_output([sys.executable, "-c", PEAK])) < 1.1
