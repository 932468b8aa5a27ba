"""Whether this machine can run the backend, found out by trying each thing that it needs."""

from collections.abc import Callable

import numpy as np

from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.source import thread_each

_INSTALL = "run `pip install 'gwkit[cuda12]'` (cuda13 for CUDA 13)"
_DRIVER = "install or update the NVIDIA driver, or use the numba backend"


def obstacle() -> str | None:
    try:
        device = Device()
    except Exception as error:  # a broken installation can raise anything
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        return f"CuPy is not installed; {_INSTALL}" if absent else f"CuPy does not load ({_brief(error)}); {_INSTALL}"
    trials: list[tuple[Callable[[Device], None], str, str]] = [
        (_find_gpu, "no CUDA driver or GPU was found", _DRIVER),
        (_load_compiler, "NVRTC, the CUDA compiler, does not load", _INSTALL),
        (_launch_kernel, "a trial kernel failed", f"check that the GPU has free memory, and {_INSTALL}"),
        (_multiply, "a trial cuBLAS product failed", _INSTALL),
    ]
    for trial, fault, remedy in trials:
        try:
            trial(device)
        except Exception as error:  # CuPy's errors share no base class
            return f"{fault} ({_brief(error)}); {remedy}"
    return None


def _find_gpu(device: Device) -> None:
    if device.xp.cuda.runtime.getDeviceCount() == 0:
        raise RuntimeError("the driver lists no device")


def _load_compiler(device: Device) -> None:
    device.xp.cuda.nvrtc.getVersion()


def _launch_kernel(device: Device) -> None:
    here, there = device.upload(np.array([1.0])), device.upload(np.array([5.0]))
    device.launch("blend", here.dtype, thread_each(1), there, 0.25, 1, here)
    # The sum is one of CuPy's own kernels, which need headers that ours do not.
    if float(here.sum()) != 2:
        raise RuntimeError("it gave a wrong result")


def _multiply(device: Device) -> None:
    matrix = device.upload(np.eye(2))
    device.download(matrix @ matrix)


def _brief(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip("= ")]
    return lines[0][:160] if lines else type(error).__name__
