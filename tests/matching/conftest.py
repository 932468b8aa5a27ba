"""Most generated pairs share a frame, which would spare them the search that these tests are about."""

import pytest

from gwkit.matching import api
from gwkit.matching.prior import Prior


@pytest.fixture(autouse=True)
def without_placement(monkeypatch):
    monkeypatch.setattr(api, "prior_of", lambda init, source, target, options: (Prior(), options))
