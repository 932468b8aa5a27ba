import re
import subprocess
import sys

import pytest

import gwkit
from gwkit.precompilation import PARTS

UNUSED_KERNELS = """
import pkgutil, sys, warnings, importlib
import gwkit, gwkit_plugins
from numba.core.dispatcher import Dispatcher
from gwkit.precompilation import PARTS

warnings.simplefilter("ignore")
for part in PARTS.values():
    part()
for package in gwkit, gwkit_plugins:
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if "@kernel" in open(found.module_finder.find_spec(found.name).origin).read():
            for name, each in vars(importlib.import_module(found.name)).items():
                if isinstance(each, Dispatcher) and each.targetoptions.get("nogil") and not each.signatures:
                    print(found.name, name)
"""

pytestmark = pytest.mark.external


def test_the_parts_use_every_kernel():
    unused = subprocess.run([sys.executable, "-c", UNUSED_KERNELS], capture_output=True, text=True, check=True).stdout
    # The GPU's are left out, and a kernel that another calls is cached as a part of that one.
    excused = r"gwkit_plugins.backends.(cupy|numba.assignment|numba.small (?!_best_descent))"
    assert [line for line in unused.splitlines() if not re.match(excused, line)] == []


def test_the_command_runs_each_part_in_a_process_and_reports_a_failure(command, monkeypatch):
    monkeypatch.setattr("gwkit.precompilation.PARTS", {"solvers": PARTS["solvers"]})
    assert "compiled" in command("compile").stdout
    monkeypatch.setattr("gwkit.precompilation.PARTS", {"absent": None})
    with pytest.raises(gwkit.GwkitError, match=r"compiling failed \(KeyError"):
        gwkit.precompile()


def test_a_cache_that_cannot_be_written_is_named(command, monkeypatch):
    monkeypatch.setattr("gwkit.compiled.can_cache", lambda: False)
    status, _, error = command("compile")
    assert status == 1 and "NUMBA_CACHE_DIR" in error
