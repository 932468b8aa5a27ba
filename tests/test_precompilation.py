"""Compiled code: its cache, compiling ahead, and what it leaves alone in the process."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gwkit.precompilation import examples, signatures

pytestmark = pytest.mark.external
ROOT = Path(__file__).parents[1]

STATE = """
import importlib, logging, os, pkgutil, signal, sys, threading, warnings
import matplotlib.figure, numba, numpy, ot, PIL.Image, scipy.ndimage, scipy.stats, threadpoolctl, trimesh
from numba.core import event

def state():
    return repr([
        os.environ, os.getcwd(), sys.path, warnings.filters, warnings.showwarning, numpy.geterr(),
        numpy.get_printoptions(), numpy.random.get_state(), logging.root.handlers, logging.root.level,
        matplotlib.rcParams, PIL.Image.MAX_IMAGE_PIXELS, signal.getsignal(signal.SIGINT), sys.excepthook,
        threading.enumerate(), {kind: each for kind, each in event._registered.items() if each}, vars(numba.config),
        threadpoolctl.threadpool_info(), sys.getrecursionlimit(),
    ])

before = state()
import gwkit, gwkit_plugins
for package in gwkit, gwkit_plugins:
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not any(word in found.name for word in ("autograd", "cupy", "window")):  # which need extras
            importlib.import_module(found.name)
assert state() == before
exec("def double(x): return 2 * x", scope := {})
assert numba.njit(scope["double"])(21) == 42
"""


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_importing_changes_nothing_for_other_code():
    python("-c", STATE)


def test_a_kernel_follows_a_helper_in_another_file(tmp_path):
    (package := tmp_path / "plugin").mkdir()
    head = "from gwkit.compiled import helper, kernel\n"
    (package / "__init__.py").write_text(f"{head}from plugin.parts import part\n@kernel\ndef whole(): return part()")
    for value, hits in (1, 0), (1, 1), (2, 0):
        (package / "parts.py").write_text(f"{head}@helper\ndef part(): return {value}")
        code = "from plugin import whole; print(whole(), len(whole.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        assert python("-Bc", code, cwd=tmp_path, env=environment).stdout.split() == [str(value), str(hits)]
    assert len([*tmp_path.rglob("*.nbc")]) == 1


def test_the_record_is_current_and_has_every_kernel():
    assert examples.record() == signatures.RECORD.read_text(), "run `python -m gwkit.precompilation.examples`"
    kernels = {
        ".".join([*path.relative_to(top.parent).with_suffix("").parts, name])
        for top in (ROOT / "gwkit", ROOT / "plugins/gwkit_plugins")
        for path in top.rglob("*.py")
        for name in re.findall(r"@kernel\ndef (\w+)", path.read_text(encoding="utf-8"))
    }
    # The GPU's are left out, and a kernel that another calls is cached as a part of that one.
    excused = r"gwkit_plugins.backends.(cupy|numba.assignment|numba.small.(?!_best_descent))"
    unused = kernels - {each.kernel for each in signatures.recorded()}
    assert [name for name in unused if not re.match(excused, name)] == []


def test_two_processes_compile_what_a_later_run_needs(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = "from gwkit.precompilation.workers import *; compile_related('gwkit.viewer.raster.draw_discs', 2)"
    assert "Compiling" in python("-c", code, env=environment).stderr
    assert python("-m", examples.__name__, "results", env=environment).stderr == ""


def test_the_command_compiles_or_says_why_not(command, monkeypatch):
    assert "compiled" in command("compile").stdout
    monkeypatch.setattr("gwkit.compiled.can_cache", lambda: False)
    status, _, error = command("compile")
    assert status == 1 and "NUMBA_CACHE_DIR" in error
