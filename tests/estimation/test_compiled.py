"""A cached kernel follows edits to all that it compiles in, and needs no folder to write in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import brandchoice as bc

KERNEL = """
from brandchoice.estimation.compiled import compiled
from toy import by_module
from toy.by_name import SCALE, square

@compiled
def kernel(x):
    return SCALE * square(x) + by_module.shift()
"""
BY_NAME = """
from brandchoice.estimation.compiled import inlined
from toy.deep import identity
SCALE = 2

@inlined
def square(x):
    return x * identity(x)
"""
DEEP = """
from brandchoice.estimation.compiled import compiled

@compiled
def identity(x):
    return x
"""
BY_MODULE = """
from brandchoice.estimation.compiled import compiled

@compiled
def shift():
    return 100
"""
CALL = "from toy.main import kernel; print(kernel(3), len(kernel.stats.cache_hits))"


@pytest.fixture
def toy(tmp_path):
    sources = {"main": KERNEL, "by_name": BY_NAME, "deep": DEEP, "by_module": BY_MODULE}
    (tmp_path / "toy").mkdir()
    for name, source in sources.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source, "utf-8")
    return tmp_path / "toy"


def run(toy, **variables):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", CALL]
    value, hits = subprocess.check_output(command, cwd=toy.parent, env=environment).split()
    return int(value), hits != b"0"


def edit(file, old, new):
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")


def test_the_cache_is_used_until_another_file_changes(toy):
    assert run(toy) == (118, False)
    assert run(toy) == (118, True)
    edit(toy / "deep.py", "return x", "return -x")
    assert run(toy) == (82, False)
    edit(toy / "by_name.py", "SCALE = 2", "SCALE = 3")
    assert run(toy) == (73, False)
    edit(toy / "by_module.py", "100", "200")
    assert run(toy) == (173, False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows finds the home folder by other means")
def test_it_runs_where_no_folder_can_be_written(toy):
    blocked = toy / "__pycache__"
    blocked.touch()  # not even root can make a folder where a file stands
    nowhere = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert run(toy, **nowhere) == run(toy, **nowhere) == (118, False)


def test_no_kernel_uses_numbas_own_cache():
    files = Path(bc.__file__).parent.rglob("*.py")
    assert [file.name for file in files if "cache=True" in file.read_text("utf-8")] == []
