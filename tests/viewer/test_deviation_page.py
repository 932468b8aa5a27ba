"""A comparison's page in headless Chromium."""

import numpy as np
import pytest

import gwkit
from assets.changes import dented, wedge
from gwkit.viewer.deviation import DeviationMap
from tests.viewer.pages import pixels

pytestmark = pytest.mark.external


def test_it_shows_the_dent_offline_and_names_stay_text(browse, tmp_path):
    found = gwkit.compare(gwkit.Shape(dented(wedge())[0], name="<b>scan"), wedge(), 0.2, align=False)
    (path := tmp_path / "page.html").write_bytes(DeviationMap(found, "z").html())
    page = browse(path)
    assert page.inner_text("h1").startswith("<b>scan") and "2 regions" in page.inner_text("#figures")
    assert page.evaluate("document.getElementById('histogram').data[0].y.reduce((a, b) => a + b)") == 20_000
    red, _, blue = pixels(page, "#scan").T
    assert np.count_nonzero(blue - red > 60) > 100
    page.press("#scan", "Enter")
    assert page.inner_text("#pointed").startswith("Deviation: ")
