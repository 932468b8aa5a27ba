"""A plugin that a test registers must not outlive it."""

from gwkit import registry


def keep_plugins_local(monkeypatch):
    for kind in registry.discrepancies, registry.backends, registry.solvers:
        kind.names()
        for name, value in list(vars(kind).items()):
            if isinstance(value, dict):
                monkeypatch.setattr(kind, name, value.copy())
