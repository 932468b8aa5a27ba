"""The atlas's report in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest

from gwkit import Doubt, DoubtKind
from gwkit.viewer.atlas_report import html
from tests.atlases.stones import stone_atlas
from tests.viewer.test_page import MARKUP, browser  # noqa: F401 (a fixture)

pytestmark = pytest.mark.external


def test_it_works_offline_and_names_stay_text(browser, tmp_path):  # noqa: F811
    doubt = Doubt.of(DoubtKind.POOR_FIT, "check it")
    atlas = replace(stone_atlas(), names=["a", "b", MARKUP, "d", "e"], doubts=[(), (), (doubt,), (), ()])
    (path := tmp_path / "report.html").write_bytes(html(atlas, {MARKUP: {"a": "x", "b": "x", MARKUP: MARKUP}}))
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")

    assert page.locator("figcaption").nth(1).inner_text().startswith(MARKUP)
    assert page.locator("#legend > span").all_inner_texts() == [MARKUP, "x"]
    listed = page.locator("#table td:first-child").all_inner_texts()
    across = page.eval_on_selector_all("circle", "dots => dots.map(dot => dot.cx.baseVal.value)")
    assert np.corrcoef(across, [atlas.scores[atlas.names.index(name), 0] for name in listed])[0, 1] > 0.999
    page.locator("circle").first.hover()
    assert page.inner_text("#pointed").startswith(MARKUP)

    before = page.locator("#mean").screenshot()
    page.locator("#sliders input").first.fill("3")
    assert page.locator("#mean").screenshot() != before
    assert not faults
