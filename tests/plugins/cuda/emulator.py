"""Compiles CUDA source with g++, and launches its kernels after checking the arguments against their signatures."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

TYPES = {"double": np.float64, "float": np.float32, "int": np.int32, "offset": np.int64, "bool": np.bool_}
MARGIN, FILLER = 4096, 0xFF  # bytes around each array: a stray read gives NaN or -1, and a stray write is seen


class Argument(NamedTuple):
    constant: str
    kind: str
    pointer: str
    name: str


def signatures(code):
    return {
        name: [Argument(*each) for each in re.findall(r"(const )?(\w+)(\*?) (\w+)", listed)]
        for name, listed in re.findall(r"^KERNEL (\w+)\(([^)]*)\)", code, re.MULTILINE)
    }


def entry_point(name, arguments):
    unpacked = (f"({a.kind}*)a[{k}]" if a.pointer else f"*({a.kind}*)a[{k}]" for k, a in enumerate(arguments))
    return f'extern "C" void enter_{name}(void** a) {{ {name}({", ".join(unpacked)}); }}\n'


@cache
def compiled(code):
    """The kernels by name."""
    found, types = signatures(code), TYPES | {"real": TYPES[re.search(r"typedef (\w+) real;", code)[1]]}
    text = code + "".join(entry_point(*each) for each in found.items())
    shim = Path(__file__).with_name("shim.h")
    with tempfile.TemporaryDirectory() as folder:
        # The fortified longjmp refuses to change stacks.
        flags = "-std=c++17", "-O1", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-fcf-protection=none", "-xc++"
        command = ["g++", *flags, "-include", shim, "-", "-o", f"{folder}/kernels.so"]
        subprocess.run(command, input=text, text=True, check=True)
        library = ctypes.PyDLL(f"{folder}/kernels.so")  # keeps the GIL, as there is one set of fibers
    return {name: Kernel(library, name, arguments, types) for name, arguments in found.items()}


class Kernel:
    def __init__(self, library, name, signature, types):
        self.run_grid, self.entry = library.run_grid, library[f"enter_{name}"]
        self.name, self.signature, self.types = name, signature, types

    def __call__(self, grid, block, values):
        """`values` holds NumPy arrays, which stand for device memory, and NumPy scalars."""
        (columns, rows), (threads,) = grid, block
        assert 0 < columns < 2**31 and 0 < rows <= 65_535 and 0 < threads <= 1024, "not a legal launch"
        for argument, value in zip(self.signature, values, strict=True):
            self.check(argument, value)
        buffers = {id(value): padded(value) for value in values}
        addresses = (ctypes.c_void_p * len(values))(*(buffers[id(value)].ctypes.data + MARGIN for value in values))
        assert self.run_grid(self.entry, addresses, columns, rows, threads), "only some threads reached a barrier"
        for argument, value in zip(self.signature, values, strict=True):
            if argument.pointer and not argument.constant:
                buffer = buffers[id(value)]
                assert min(buffer[:MARGIN].min(), buffer[-MARGIN:].min()) == FILLER, f"wrote outside {argument.name}"
                value[...] = buffer[MARGIN:-MARGIN].view(value.dtype).reshape(value.shape)

    def check(self, argument, value):
        where = f"{self.name}({argument.name})"
        assert isinstance(value, np.ndarray if argument.pointer else np.generic), f"{where} got a {type(value)}"
        assert value.dtype == self.types[argument.kind], f"{where} got {value.dtype}"
        assert value.flags.c_contiguous, f"{where} is not contiguous"


def padded(value):
    buffer = np.full(value.nbytes + 2 * MARGIN, FILLER, np.uint8)
    buffer[MARGIN:-MARGIN] = np.frombuffer(value.tobytes(), np.uint8)
    return buffer
