"""Compiled code on disk is that of today's sources, and gives what the first compiling gave."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import models

HEAD = "from models.engine.kernel import kernel\n"
# Each route by which another file's figure can reach a kernel's machine code.
TOY = {
    "__init__": "IN_PACKAGE = 1.0\n",
    "constant": "FIGURE = 1.0\n",
    "relay": "from .constant import FIGURE\n",
    "choices": "import enum\nclass Choice(enum.IntEnum):\n    ONE = int(1.0)\n",
    "attribute": HEAD + "@kernel\ndef figure():\n    return 1.0\n",
    "late": HEAD + "@kernel\ndef figure():\n    return 1.0\n",
    "lowered": """
from numba import extending, types
@extending.intrinsic
def figure(typing_context):
    return types.float64(), lambda context, *_: context.get_constant(types.float64, 1.0)
""",
    "overloaded": """
from numba import extending
def figure(): ...
extending.overload(figure)(lambda: lambda: 1.0)
""",
}
CALLERS = {
    "__init__": ("from models.toy import IN_PACKAGE", "IN_PACKAGE"),
    "constant": ("from models.toy.relay import FIGURE", "FIGURE"),
    "choices": ("from models.toy.choices import Choice", "Choice.ONE.value"),
    "attribute": ("from models.toy import (  # (why)\n    attribute as a,\n)", "a.figure()"),
    "late": ("import models.toy.late", "models.toy.late.figure()"),
    "lowered": ("from models.toy.lowered import figure", "figure()"),
    "overloaded": ("from .overloaded import figure", "figure()"),
}
ASK = """
import importlib, json, sys
kernels = {name: importlib.import_module(f"models.toy.calls_{name}").call for name in sys.argv[1:]}
print(json.dumps({name: [call(), bool(call.stats.cache_hits)] for name, call in kernels.items()}))
"""
# The loop writes nothing. Otherwise the arrays' addresses could choose between two forms of it.
SUMS = """
import numpy as np
from numba import carray
from models.engine.density import LogDensity, entry_point
from models.engine.kernel import kernel
from typing import NamedTuple

class Data(NamedTuple):
    unused: float

@kernel
def terms(x):
    total = 0.0
    for i in range(x.size):
        a, b, c = x[i], x[i - 1], x[i - 2]
%s
        total += a * b + c
    return total

@entry_point
def entry(x, gradient, size, table):
    x = carray(x, size)
    return terms(x) + terms(x[1:])

def digits():
    density = LogDensity(entry, Data(0.0), 99)
    return [density(x)[0] for x in np.random.default_rng(1).uniform(1, 2, (50, 99))]
"""


@pytest.fixture
def toy(tmp_path):
    source, unwanted = Path(models.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, tmp_path / "models", ignore=unwanted)
    (tmp_path / "models/toy").mkdir()
    return tmp_path / "models/toy"


def answer(toy, script, *arguments):
    root = toy.parents[1]
    places = {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": str(root / "cache")}
    command = [sys.executable, "-B", "-c", script, *arguments]
    done = subprocess.run(command, cwd=root, env=os.environ | places, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


def test_a_change_to_any_file_that_a_kernel_reaches_gives_the_new_arithmetic(toy):
    def change(*names):
        for name in names:
            (toy / f"{name}.py").write_text(TOY[name].replace("1.0", "2.0"))

    for name, text in TOY.items():
        (toy / f"{name}.py").write_text(text)
    for name, (imports, value) in CALLERS.items():
        call = f"@kernel\ndef call():\n    return {value}\n"
        parts = (call, imports) if name == "late" else (imports, call)
        (toy / f"calls_{name}.py").write_text(HEAD + "\n".join(parts))
    assert answer(toy, ASK, *CALLERS) == {name: [1, False] for name in CALLERS}
    kept = len(list(toy.parents[1].rglob("*.nb?")))

    others = set(CALLERS) - {"__init__"}
    change(*others)
    expected = {name: [2, False] for name in others} | {"__init__": [1, True]}
    assert answer(toy, ASK, *CALLERS) == expected
    change("__init__")
    assert answer(toy, ASK, "__init__") == {"__init__": [2, False]}
    assert len(list(toy.parents[1].rglob("*.nb?"))) == kept


def test_pytensors_own_cache_follows_the_stamp(monkeypatch):
    from models.engine import backend

    def key():
        from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

        return numba_funcify_and_cache_key(backend.DensityOp())[1]

    before = key()
    monkeypatch.setattr(backend, "stamp", lambda file: "1")
    assert key() != before


def test_the_run_that_compiles_gives_the_digits_of_the_later_ones(toy):
    # Long enough not to be inlined.
    steps = "        a, b, c = (a * b + c) / (a + b * 3), a / c + b / c, (a + b + c) / 3\n" * 30
    (toy / "sums.py").write_text(SUMS % steps)
    script = "import json, models.toy.sums as sums; print(json.dumps(sums.digits()))"
    assert answer(toy, script) == answer(toy, script)
