"""How users' functions are named, and recognised when a study is resumed."""

import sys
from functools import cache, partial
from types import ModuleType

import numpy as np
import pytest

from udcran.studies.methods import identify, name_methods


def defined(code):
    """`method` as a notebook's cell would define it."""
    namespace = {"__name__": "__main__", "np": np, "partial": partial, "cache": cache}
    exec(code, namespace)
    return namespace["method"]


def test_every_method_gets_a_name_of_its_own():
    def fast(problem, share=1): ...

    class Learned:
        def __call__(self, problem): ...

    methods = ["fast", "fast", lambda p: 1, lambda p: 2, partial(fast, share=2), Learned()]
    assert list(name_methods(methods)) == ["fast", "lambda", "lambda-2", "fast-2", "Learned"]
    assert list(name_methods("greedy, fast")) == ["greedy", "fast"]
    assert list(name_methods(fast)) == ["fast"]


@pytest.mark.parametrize(
    "code",
    [
        "def method(p): return p * {}",
        "method = lambda p: [x * {} for x in p]",
        "def method(p, share={}): return p * share",
        "SHARE = {}\ndef method(p): return p * SHARE",
        "W = np.full(3, {})\ndef method(p): return p * W",
        "def inner(p): return p * {}\ndef method(p): return inner(p)",
        "@cache\ndef inner(p): return p * {}\ndef method(p): return inner(p)",
        "method = (lambda share: lambda p: p * share)({})",
        "method = partial(lambda p, share: p * share, share={})",
        "class M:\n def __call__(self, p): return p * self.share\nmethod = M(); method.share = {}",
        "class M:\n def go(self, p): return p * self.share\nm = M(); m.share = {}; method = m.go",
    ],
)
def test_a_changed_setting_is_another_method_and_a_moved_line_is_not(code):
    first = identify("mine", defined(code.format(1)))
    assert identify("mine", defined("\n\n# a comment\n" + code.format(1))) == first
    assert identify("mine", defined(code.format(2))) != first


@pytest.mark.parametrize(
    "code",
    [
        "calls = 0\ndef method(p):\n global calls\n calls += 1",
        "log = []\ndef method(p): log.append(p)",
        "def method(p): return p and method(0)",
        "class M:\n calls = 0\n def __call__(self, p): self.calls += 1\nmethod = M()",
    ],
)
def test_running_a_method_does_not_change_what_it_is(code):
    method = defined(code)
    before = identify("mine", method)
    method(1)
    assert identify("mine", method) == before


@pytest.mark.parametrize(
    "code",
    [
        "from helpers import scaled\ndef method(p): return scaled(p)",
        "import helpers\ndef method(p): return helpers.scaled(p)",
        "import helpers\ndef method(p): return p * helpers.SHARE",
    ],
)
def test_an_edit_to_the_users_own_module_is_another_method(code, tmp_path, monkeypatch):
    def identity(share):
        helpers = ModuleType("helpers")
        helpers.__file__ = str(tmp_path / "helpers.py")
        exec(f"SHARE = {share}\ndef scaled(p): return p * SHARE", vars(helpers))
        monkeypatch.setitem(sys.modules, "helpers", helpers)
        return identify("mine", defined(code))

    assert identity(1) == identity(1) != identity(2)


def test_a_script_is_the_users_own_also_when_a_tool_runs_it(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", pytest.__file__, raising=False)
    code = "def inner(p): return p * {}\ndef method(p): return inner(p)"
    assert identify("mine", defined(code.format(1))) != identify("mine", defined(code.format(2)))


def test_a_librarys_state_is_no_part_of_a_method(monkeypatch):
    method = defined("def method(p): return p * np.pi")
    before = identify("mine", method)
    monkeypatch.setattr(np, "pi", 3.0)
    assert identify("mine", method) == before
