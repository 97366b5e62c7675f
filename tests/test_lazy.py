"""A lazy module is imported when it is used, and no earlier."""

import copy
import inspect
import sys
import typing

import pytest

from bnp.lazy import LazyModule


@pytest.fixture
def heavy(tmp_path, monkeypatch):
    (tmp_path / "heavy_module.py").write_text("class Frame: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield LazyModule("heavy_module")
    sys.modules.pop("heavy_module", None)


def test_evaluating_a_hint_imports_the_module_and_gives_the_real_type(heavy):
    def frame() -> "heavy.Frame | None": ...

    assert "heavy_module" not in sys.modules
    hints = typing.get_type_hints(frame, {"heavy": heavy})
    assert hints == {"return": sys.modules["heavy_module"].Frame | None}


def test_inspecting_the_stand_in_imports_nothing(heavy):
    assert inspect.unwrap(heavy) is heavy
    assert repr(copy.copy(heavy)) == "LazyModule('heavy_module')"
    assert "heavy_module" not in sys.modules


def test_a_missing_attribute_is_reported_by_the_module(heavy):
    with pytest.raises(AttributeError, match="module 'heavy_module' has no attribute 'Series'"):
        _ = heavy.Series
