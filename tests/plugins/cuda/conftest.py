import sys

import pytest

from gwkit_plugins.backends.cupy import CupyBackend
from tests.plugins.cuda.fake_cupy import FakeCupy


@pytest.fixture
def cupy(monkeypatch):
    fake = FakeCupy()
    monkeypatch.setitem(sys.modules, "cupy", fake)
    return fake


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def device(request):
    """Runs a test on the emulator, and again on a GPU if there is one."""
    if request.param == "emulated":
        request.getfixturevalue("cupy")
    elif reason := CupyBackend.why_unavailable():
        pytest.skip(reason)
