"""The HTML page in headless Chromium."""

import re
import shutil
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

import gwkit
from gwkit import Shape, save_match
from tests.viewer.sheets import matched, renumbered, sheet

pytestmark = pytest.mark.external
FLAGS = "--enable-unsafe-swiftshader --disable-quic --disable-background-networking --disable-component-update"
MARKUP = "<img src=x onerror=alert(1)><!--<script>&amp;$data"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=FLAGS.split())


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a match's page. Afterwards, the page must have made no request and logged no error."""
    page, path, faults = browser.new_page(viewport={"width": 800, "height": 560}), tmp_path / "m.html", []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog) or dialog.dismiss())
    page.on(
        "request", lambda request: not request.url.startswith((path.as_uri(), "blob:")) and faults.append(request.url)
    )

    def open_page(match):
        save_match(match, path)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    page.close()
    assert not faults


def plot_pixels(page):
    return np.asarray(Image.open(BytesIO(page.screenshot())).convert("RGB"))[100:400].astype(int)


def test_a_click_names_the_partner_and_markup_stays_text(opened, monkeypatch):
    monkeypatch.setattr("gwkit.viewer.page.MOST_VERTICES", 300)
    match = renumbered(name=MARKUP)
    object.__setattr__(match, "doubts", ("</script><b>bold</b>",))
    page = opened(match)
    assert page.inner_text("#source").startswith("Source: " + MARKUP[:40])
    assert page.inner_text("#source").endswith("of 400 vertices shown)")
    assert page.inner_text("#doubts") == match.doubts[0]
    page.mouse.move(240, 250)
    page.wait_for_selector(".hovertext")
    page.mouse.down()
    page.wait_for_selector("#picked:has-text('confidence 0.75')")
    page.mouse.up()
    source, target = re.findall(r"vertex (\d+)", page.inner_text("#picked"))
    assert match.target_index[int(source)] == int(target)


@pytest.mark.filterwarnings("ignore:the shapes fit each other poorly")  # the pinned pair is arbitrary
def test_pins_are_downloaded_as_landmarks(opened, tmp_path):
    match = renumbered()
    page = opened(match)
    page.check("#pinning")
    clicked = []
    for column, role, status in [
        (300, "source", "0 pinned; now"), (520, "target", "1 pinned"), (550, "target", "1 pinned; now"),
        (270, "source", "2 pinned"),
    ]:  # fmt: skip
        page.mouse.move(column, 230)
        page.wait_for_selector(f".hovertext:has-text('{role} vertex')")
        page.mouse.down()
        page.wait_for_selector(f"#pin-count:has-text('{status}')")
        page.mouse.up()
        clicked.append(int(re.findall(r"vertex (\d+)", page.inner_text("#picked"))[0]))
    page.click("#undo")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "pins.csv")
    again = gwkit.match(match.source, match.target, landmarks=tmp_path / "pins.csv")
    assert again.landmarks.tolist() == [clicked[:2]]


def test_the_controls_recolour_a_cloud_and_a_mesh(opened):
    cloud = Shape(np.vstack([sheet().points, [np.nan] * 3]))
    page = opened(matched(cloud, sheet(), np.append(np.arange(400), -1), np.eye(4)))
    assert all((np.ptp(half, axis=2) > 60).mean() > 0.05 for half in np.split(plot_pixels(page), 2, axis=1))
    page.fill("#threshold", "0.9")
    assert np.ptp(plot_pixels(page), axis=2).max() < 10
    page.select_option("#mode", "overlay")
    assert page.inner_text("#title") == "Aligned overlay"
    assert np.ptp(plot_pixels(page), axis=2).max() > 60
