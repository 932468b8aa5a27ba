"""A comparison's page in headless Chromium."""

from io import BytesIO

import numpy as np
import pytest
from PIL import Image

import gwkit
from assets.changes import dented, wedge
from gwkit.viewer.deviation import DeviationMap
from tests.viewer.test_page import browser  # noqa: F401 (a fixture)

pytestmark = pytest.mark.external


def test_it_shows_the_dent_offline_and_names_stay_text(browser, tmp_path):  # noqa: F811
    found = gwkit.compare(gwkit.Shape(dented(wedge())[0], name="<b>scan"), wedge(), 0.2, align=False)
    (path := tmp_path / "page.html").write_bytes(DeviationMap(found, "z").html())
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")

    assert page.inner_text("h1").startswith("<b>scan") and "2 regions" in page.inner_text("#figures")
    assert page.evaluate("document.getElementById('histogram').data[0].y.reduce((a, b) => a + b)") == 20_000
    red, _, blue = np.asarray(Image.open(BytesIO(page.locator("#scan").screenshot())), int)[..., :3].T
    assert np.count_nonzero(blue - red > 60) > 100 and not faults
