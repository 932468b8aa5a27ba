"""Frank-Wolfe's gradient, which never leaves the device."""

from scipy.sparse import csr_array

from gwkit.interfaces import Gradient, Plan
from gwkit_plugins.backends.cupy.device import Device
from gwkit_plugins.backends.cupy.reductions import inner
from gwkit_plugins.backends.cupy.simplex import DeviceSimplex
from gwkit_plugins.backends.cupy.source import thread_each


class DeviceWalker:
    def __init__(self, device: Device, gradient: Gradient, simplex: DeviceSimplex, start: Plan) -> None:
        self._device, self._gradient, self._simplex = device, gradient, simplex
        self._here = self._there = gradient(start)

    def best_vertex(self, shift: float) -> csr_array:
        return self._simplex(self._here, shift)

    def slope(self, plan: Plan) -> float:
        return inner(self._device, self._here, plan)

    def aim(self, vertex: csr_array) -> float:
        self._there = self._gradient(vertex)
        return inner(self._device, self._there, vertex)

    def advance(self, step: float) -> None:
        if step == 1:
            self._here = self._there
            return
        here = self._here
        self._device.launch("blend", here.dtype, thread_each(here.size), self._there, float(step), here.size, here)
