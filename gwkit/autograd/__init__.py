"""The discrepancies as PyTorch losses. This needs the `torch` extra."""

from importlib.util import find_spec

from gwkit.errors import UnavailableError

if find_spec("torch") is None:
    raise UnavailableError('gwkit.autograd needs PyTorch; run `pip install "gwkit[torch]"`')

from gwkit.autograd.loss import discrepancy

__all__ = ["discrepancy"]
