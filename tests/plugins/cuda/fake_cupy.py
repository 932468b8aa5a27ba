"""A stand-in for the `cupy` module that keeps host and device apart, and counts what moves between them."""

import operator
from types import SimpleNamespace

import numpy as np

from tests.plugins.cuda import emulator

FUNCTIONS = [
    "abs",
    "ascontiguousarray",
    "exp",
    "log",
    "maximum",
    "minimum",
    "nonzero",
    "vdot",
    "where",
    "zeros",
    "zeros_like",
]
METHODS = ["all", "any", "astype", "copy", "max", "min", "sum"]
OPERATORS = ["add", "sub", "mul", "truediv", "matmul", "or"]


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    __array_ufunc__ = None  # NumPy's operators then defer to this class, which refuses host arrays

    def __init__(self, cupy, values):
        self.cupy, self.values = cupy, values

    def __array__(self, *arguments, **options):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def __getattr__(self, name):
        if name in ("shape", "dtype", "size", "ndim", "flags"):
            return getattr(self.values, name)
        if name in METHODS:
            return lambda *arguments, **options: self.cupy.apply(getattr(self.values, name), *arguments, **options)
        raise AttributeError(name)

    @property
    def T(self):
        return DeviceArray(self.cupy, self.values.T)

    def __len__(self):
        return len(self.values)

    def __float__(self):
        return float(self.cupy.asnumpy(self))

    def __bool__(self):
        return bool(self.cupy.asnumpy(self))


def forward(name, function):
    setattr(DeviceArray, f"__{name}__", lambda self, *others: self.cupy.apply(function, self, *others))


for each in (*OPERATORS, *(f"i{name}" for name in OPERATORS), "neg", "abs", "lt", "gt", "getitem"):
    forward(each, getattr(operator, f"__{each}__"))
for each in OPERATORS:
    forward(f"r{each}", lambda a, b, name=each: getattr(operator, f"__{name}__")(b, a))


def unwrapped(value):
    if isinstance(value, np.ndarray):
        raise TypeError("a NumPy array was mixed with device arrays")
    if isinstance(value, tuple):
        return tuple(map(unwrapped, value))
    return value.values if isinstance(value, DeviceArray) else value


class FakeCupy:
    def __init__(self):
        self.moved, self.launches, self.free, self.allocations_left = 0, 0, 2**33, np.inf
        self.uploads, self.downloads = [], []  # the size of each
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(getDeviceCount=lambda: 1, memGetInfo=lambda: (self.free, 2**33)),
            nvrtc=SimpleNamespace(getVersion=lambda: (12, 0)),
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
        )

    def __getattr__(self, name):
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return lambda *arguments, **options: self.apply(getattr(np, name), *arguments, **options)

    def apply(self, function, *arguments, **options):
        result = function(*unwrapped(arguments), **{name: unwrapped(value) for name, value in options.items()})
        return tuple(map(self.allocated, result)) if isinstance(result, tuple) else self.allocated(result)

    def allocated(self, values):
        self.allocations_left -= 1
        if self.allocations_left < 0:
            raise OutOfMemoryError
        return DeviceArray(self, np.asarray(values))

    def empty(self, shape, dtype=float):
        return self.allocated(np.full(shape, np.nan if np.dtype(dtype).kind == "f" else -1, dtype))

    def asarray(self, a):
        self.moved += a.nbytes
        self.uploads.append(a.size)
        return self.allocated(a.copy(order="K"))

    def asnumpy(self, a):
        self.moved += a.values.nbytes
        self.downloads.append(a.size)
        return a.values.copy()

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def RawModule(self, *, code, options):
        def launch(name, grid, block, args):
            self.launches += 1
            emulator.compiled(code)[name](grid, block, unwrapped(args))

        return SimpleNamespace(get_function=lambda name: lambda *given: launch(name, *given))
