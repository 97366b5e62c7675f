"""The kernels' cache: it is used when it is right, and whatever is wrong with it costs only a compilation."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import bnp_pricing

SOURCES = {
    "toy_limits": "FLOOR = 1\nCEILING = 1000\nUNUSED = 0\n",
    "toy_parts": """
from typing import NamedTuple
from bnp_pricing.compiled import inlined, subroutine
from toy_limits import FLOOR

class Bus(NamedTuple):
    level: int
    use: int

@subroutine
def less(level, amount):
    return level - amount

@inlined
def above_floor(level):
    return less(level, FLOOR)
""",
    "toy_kernels": """
import toy_limits
from bnp_pricing.compiled import kernel
from toy_parts import above_floor

@kernel
def left(bus):
    return min(above_floor(bus.level), toy_limits.CEILING) - bus.use

def double(level):
    return 2 * level

unrelated = kernel(double, fastmath={"reassoc", "contract", "nsz", "arcp"})
""",
}


class Toy:
    """Three modules with kernels. Each `run` imports them afresh, as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def load(self):
        self.forget()
        return importlib.import_module("toy_kernels")

    def forget(self):
        for name in SOURCES:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def run(self, record="Bus"):
        """The kernel's value, and whether it had to be compiled."""
        left = self.load().left
        bus = getattr(sys.modules["toy_parts"], record)(level=100, use=10)
        return left.compile((numba.typeof(bus),))(bus), bool(left.stats.cache_misses)

    @property
    def files(self):
        return sorted(self.folder.rglob("*.nbc"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    toy = Toy(tmp_path)
    assert toy.run() == (89, True)
    yield toy
    toy.forget()


@pytest.mark.parametrize(
    ("module", "old", "new", "value"),
    [
        ("toy_kernels", "- bus.use", "+ bus.use", 109),
        ("toy_parts", "less(level, FLOOR)", "less(level, -FLOOR)", 91),
        ("toy_parts", "level - amount", "level + amount", 91),
        ("toy_limits", "FLOOR = 1", "FLOOR = 2", 88),
        ("toy_limits", "CEILING = 1000", "CEILING = 50", 40),
        ("toy_parts", "level: int\n    use: int", "use: int\n    level: int", 89),
    ],
)
def test_a_change_in_any_file_that_a_kernel_reaches_is_noticed(toy, module, old, new, value):
    toy.edit(module, old, new)
    assert toy.run() == (value, True)
    assert toy.run() == (value, False)


def test_other_edits_compile_nothing(toy):
    toy.edit("toy_limits", "UNUSED = 0", "UNUSED = 1")
    toy.edit("toy_kernels", "2 * level", "3 * level")
    toy.edit("toy_kernels", "import toy_limits", "# a remark\nimport toy_limits")
    assert toy.run() == (89, False)


def test_a_subroutine_is_compiled_once_for_all_constants_and_runs_uncompiled_from_python(toy):
    toy.edit("toy_parts", "less(level, FLOOR)", "less(less(level, FLOOR), amount=2)")
    assert toy.run() == (87, True)
    less = sys.modules["toy_parts"].less
    assert less(0.75, amount=0.5) == 0.25
    assert len(less.signatures) == 1


def test_an_upgrade_may_rename_a_type(toy):
    toy.edit("toy_parts", "class Bus", "class Vehicle")
    assert toy.run("Vehicle") == (89, True)


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-100], lambda data: data[:2000] + bytes(500) + data[2500:]]
)
def test_a_damaged_file_is_replaced(toy, damage):
    (file,) = toy.files
    file.write_bytes(damage(file.read_bytes()))
    assert toy.run() == (89, True)
    assert toy.run() == (89, False)


def test_a_file_that_can_be_neither_read_nor_written_is_done_without(toy):
    """A folder in the file's place stops even root."""
    (file,) = toy.files
    file.unlink()
    file.mkdir()
    assert toy.run() == (89, True)
    assert list(file.parent.iterdir()) == [file]


def test_kernels_run_without_a_folder_for_the_cache(toy, monkeypatch):
    shutil.rmtree(toy.folder / "__pycache__")
    (toy.folder / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(toy.folder / "__pycache__"))
    assert toy.run() == (89, True)


def test_kernels_run_with_a_numba_that_is_built_otherwise(toy, monkeypatch):
    monkeypatch.delitem(sys.modules, "bnp_pricing.cache")
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert toy.run() == (89, True)


def test_two_first_runs_at_once_each_leave_their_own_code(toy):
    """With a shared index, both would claim the same file for different signatures."""
    program = "import sys; sys.path += sys.argv[2:]; import toy_kernels as k; print(k.unrelated(eval(sys.argv[1])))"
    paths = [str(toy.folder), str(Path(bnp_pricing.__file__).parents[1])]
    commands = [[sys.executable, "-B", "-c", program, level, *paths] for level in ("2", "0.25")]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for command in commands]
    assert [run.communicate()[0].strip() for run in runs] == ["4", "0.5"]
    unrelated = toy.load().unrelated
    assert (unrelated(2), unrelated(0.25), len(unrelated.stats.cache_hits)) == (4, 0.5, 2)
