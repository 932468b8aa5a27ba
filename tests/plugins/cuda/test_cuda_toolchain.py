"""The kernels under the real compiler, and the emulator's own checks."""

import ctypes
import mmap
import operator

import numpy as np
import pytest

from gwkit_plugins.backends.cupy.source import BLOCK, OPTIONS, REALS, source
from tests.plugins.cuda import emulator, fake_cupy

FAULTY = """
KERNEL diverge(real* out) { if (threadIdx.x) __syncthreads(); }
KERNEL overrun(real* out) { out[threadIdx.x] = 1; }
"""


@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
@pytest.mark.parametrize("precision", REALS)
def test_nvrtc_compiles_every_kernel(precision, architecture):
    nvrtc = pytest.importorskip("cupy").cuda.nvrtc
    program = nvrtc.createProgram(source(precision), "kernels.cu", (), ())
    try:
        nvrtc.compileProgram(program, [*OPTIONS, f"-arch={architecture}"])
    finally:
        assert not nvrtc.getProgramLog(program).strip("\0 \n")
    binary, names = nvrtc.getCUBIN(program), emulator.signatures(source(precision))
    nvrtc.destroyProgram(program)
    assert len(names) == source(precision).count("\nKERNEL ") > 0
    assert all(f".text.{name}".encode() in binary for name in names)


def test_the_fake_offers_nothing_that_cupy_lacks():
    real, fake = pytest.importorskip("cupy"), fake_cupy.FakeCupy()
    parts = [f"cuda.{module}.{name}" for module, held in vars(fake.cuda).items() for name in vars(held)]
    methods = [f"ndarray.{name}" for name in fake_cupy.METHODS]
    assert all(callable(operator.attrgetter(name)(real)) for name in (*parts, *methods, *fake_cupy.FUNCTIONS))


def test_entries_beyond_two_to_the_31_are_reached():
    side, gather = 50_000, emulator.compiled(source("float32"))["gather"]
    no_reserve = 0x4000  # only the page that is written takes memory
    matrix = np.frombuffer(mmap.mmap(-1, 4 * side * side, flags=mmap.MAP_PRIVATE | no_reserve), np.float32)
    matrix[-1], last, out = 7, np.array([side - 1], np.int32), np.zeros(1)
    values = matrix, last, last, np.array([1]), np.array([side]), out
    gather.run_grid(gather.entry, (ctypes.c_void_p * 6)(*(each.ctypes.data for each in values)), 1, 1, BLOCK)
    assert out[0] == 7


@pytest.mark.parametrize(
    ("kernel", "argument", "message"),
    [
        ("diverge", np.zeros(BLOCK), "barrier"),
        ("overrun", np.zeros(BLOCK - 1), "wrote outside"),
        ("overrun", np.zeros(BLOCK, np.float32), "got float32"),
        ("overrun", np.zeros(2 * BLOCK)[::2], "not contiguous"),
        ("overrun", np.float64(0), "got a"),
    ],
)
def test_the_emulator_catches(kernel, argument, message):
    with pytest.raises(AssertionError, match=message):
        emulator.compiled(source("float64") + FAULTY)[kernel]((1, 1), (BLOCK,), (argument,))


@pytest.mark.parametrize("mix", [operator.add, lambda a, b: b * a, lambda a, b: np.asarray(a)])
def test_device_arrays_do_not_mix_with_numpy(cupy, mix):
    with pytest.raises(TypeError):
        mix(cupy.zeros(2), np.zeros(2))
