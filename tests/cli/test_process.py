"""What holds for a whole command: the thread bound, Ctrl-C, and running where nothing can be cached."""

import subprocess
import sys
import warnings

import pytest

from gwkit import Doubt, DoubtKind, threads
from gwkit.viewer import export
from gwkit_cli import blending


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120, check=False)


def test_the_thread_bound_covers_pictures_and_ends_with_the_command(command, tmp_path, monkeypatch):
    seen, before = [], threads.count()
    monkeypatch.setattr(export, "save_all", lambda *_, **__: seen.append(threads.count()))
    monkeypatch.setattr("gwkit.load_match", lambda _: None)
    assert command("view", "match.npz", "--output", tmp_path / "match.png", "--threads", 1).status == 0
    assert (seen, threads.count()) == ([1], before)


@pytest.mark.parametrize("name", ["match", "barycenter", "interpolate", "distances", "retrieve", "view", "evaluate"])
def test_every_command_refuses_no_threads_alike(command, name):
    outcome = command(name, "--threads", 0)
    assert outcome.status == 2
    assert outcome.stderr.startswith("error: threads ")


@pytest.mark.parametrize(
    "interrupt", ["raise KeyboardInterrupt", "Finalised(); [time.sleep(0.01) for _ in range(1000)]"]
)
def test_ctrl_c_is_quiet_during_imports_and_in_finalisers(interrupt):
    done = python(f"""
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
class Finalised:
    def __del__(self):
        raise KeyboardInterrupt
class Finder:
    def find_spec(self, name, *_):
        if name == "typer":
            {interrupt}
sys.meta_path.insert(0, Finder())
from gwkit_cli.main import script
script()
""")
    assert (done.returncode, done.stderr) == (130, "")


def test_kernels_run_without_a_place_for_the_cache():
    done = python("""
from numba.core.caching import CacheImpl
CacheImpl._locator_classes = []
from gwkit.compiled import kernel
print(kernel(lambda x: x + 1)(1))
""")
    assert done.stdout == "2\n"


@pytest.mark.parametrize("shapes", [2, 3])
@pytest.mark.parametrize("kind", [DoubtKind.POOR_FIT, DoubtKind.RIVAL])
def test_a_blend_advises_only_the_options_that_it_takes(monkeypatch, kind, shapes):
    said = []
    monkeypatch.setattr(warnings, "showwarning", lambda message, *_: said.append(str(message)))
    warnings.simplefilter("always")
    with blending.own_advice(shapes):
        warnings.warn(Doubt.of(kind, "give --landmarks or --scale"), stacklevel=1)
    assert said[0].startswith(kind.value)
    assert ("--landmarks" in said[0]) == (shapes == 2)
    assert "--scale" not in said[0]
