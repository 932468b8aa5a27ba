"""The atlas's report in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest

from gwkit import Doubt, DoubtKind
from gwkit.atlases import study
from gwkit.viewer.atlas_report import html
from tests.atlases.forms import BUMP, DIRECTIONS, atlas_of, forms
from tests.viewer.pages import MARKUP, coloured, come_back, pixels

pytestmark = pytest.mark.external
NAMES = [MARKUP, *(f"specimen_of_the_year_{year}.ply" for year in range(1901, 1920))]
GROUPS = {MARKUP: dict(zip(NAMES, [MARKUP] * 10 + ["x"] * 10, strict=True))}


@pytest.fixture(scope="module")
def atlas():
    points = forms(20, 0) + np.multiply.outer(np.repeat([0, 0.4], 10), BUMP[:, None] * DIRECTIONS)
    points[::2, DIRECTIONS[:, 0] > 0.6] = np.nan
    return replace(atlas_of(points), names=NAMES, doubts=[(Doubt.of(DoubtKind.POOR_FIT, "check it"),)] + [()] * 19)


@pytest.fixture
def page(browse, atlas, tmp_path):
    (path := tmp_path / "report.html").write_bytes(html(atlas, GROUPS, study.tested(atlas, GROUPS, 0)))
    return browse(path)


def test_it_shows_the_study_and_names_stay_text(page, atlas):
    assert page.locator("figcaption").nth(1).inner_text().startswith(MARKUP)
    assert page.locator("#legend > span").all_inner_texts() == [MARKUP, "x"]
    listed = page.locator("#table td:first-child").all_inner_texts()
    across = page.eval_on_selector_all("#scatter circle", "dots => dots.map(dot => dot.cx.baseVal.value)")
    assert np.corrcoef(across, [atlas.scores[atlas.names.index(name), 0] for name in listed])[0, 1] > 0.999
    title, p = page.locator("#effects td").all_inner_texts()[:2]
    assert title == MARKUP and float(p) == pytest.approx(atlas.effect(GROUPS[MARKUP]).p_value, rel=0.05)
    assert "most specimens have" in page.inner_text("#shared") and coloured(page, "#shared-picture").any()
    assert page.locator("#quality circle").count() == 3 * 19


def test_the_keyboard_names_a_specimen_and_turns_the_mean(page):
    page.focus("#column")
    page.keyboard.press("Tab")
    assert page.inner_text("#pointed").startswith(MARKUP)
    before = coloured(page, "#mean")
    page.press("#mean", "ArrowUp")
    assert (coloured(page, "#mean") != before).sum() > 500
    page.click("#reset")
    assert (coloured(page, "#mean") != before).sum() < 50


def test_after_back_the_controls_agree_with_the_picture(page):
    before = pixels(page, "#mean")
    page.locator("#sliders input").first.fill("3")
    page.select_option("#map", label=MARKUP)
    changed = pixels(page, "#mean")
    come_back(page)
    assert page.locator("#sliders input").first.input_value() == page.locator("output").first.inner_text() == "3"
    assert np.abs(pixels(page, "#mean") - changed).mean() < 0.1 * np.abs(before - changed).mean()


def test_on_a_phone_the_axes_can_be_read_and_words_stay_whole(page):
    page.set_viewport_size({"width": 420, "height": 800})
    pixels(page, "#scatter")
    ticks = [each.bounding_box() for each in page.locator("#scatter text").all()]
    assert all(min(box["height"], box["width"] + 6) >= 12 and box["x"] + box["width"] <= 420 for box in ticks)
    lines = (
        "(cell) => { const text = new Range(); text.selectNodeContents(cell); return text.getClientRects().length; }"
    )
    assert {each.evaluate(lines) for each in page.locator("#table td:first-child").all()} == {1}
    assert page.evaluate("document.documentElement.scrollWidth") <= 420
