"""A match's page in headless Chromium, on two flat sheets that are 20 vertices wide."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gwkit
from gwkit import Shape, save_match
from tests.viewer.pages import MARKUP, coloured, come_back, pixels
from tests.viewer.sheets import matched, renumbered, sheet

pytestmark = pytest.mark.external


@pytest.fixture
def opened(browse, tmp_path):
    def open_page(match, mode="transfer"):
        save_match(match, tmp_path / "m.html", mode=mode, up="y")
        return browse(tmp_path / "m.html")

    return open_page


def middle(page, view):
    box = page.locator(view).bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def click(page, view, offset=(0, 0)):
    """The vertex that it finds."""
    page.mouse.click(*middle(page, view) + offset)
    return int(re.findall(r"vertex (\d+)", page.inner_text("#picked"))[0])


def drag(page, view, across):
    page.mouse.move(*middle(page, view))
    page.mouse.down()
    page.mouse.move(*middle(page, view) + np.array([across, 0]), steps=4)
    page.mouse.up()


def downloaded(page, folder):
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(folder / "pins.csv")
    return np.loadtxt(folder / "pins.csv", int, delimiter=",", skiprows=1, ndmin=2).tolist()


def test_a_click_names_the_partner_and_markup_stays_text(opened, monkeypatch):
    monkeypatch.setattr("gwkit.viewer.page.MOST_VERTICES", 300)
    page = opened(match := replace(renumbered(name=MARKUP), doubts=("</script><b>bold</b>",)))
    assert page.inner_text("#source").startswith("Source: " + MARKUP[:40])
    assert page.inner_text("#source").endswith("of 400 vertices shown)")
    assert page.inner_text("#doubts") == match.doubts[0]
    source = click(page, "#left")
    assert page.inner_text("#picked").endswith(f"target vertex {match.target_index[source]}, confidence 0.75")


def test_a_click_finds_the_vertex_that_is_drawn_there(opened):
    page = opened(renumbered())
    page.fill("#lines", "0")
    rows, columns = np.nonzero(seen := coloured(page, "#left"))
    for corners, order in ((380, 399), rows + columns), ((0, 19), -rows - columns):
        at = order.argmin()
        assert (
            click(page, "#left", 0.98 * (np.array([columns[at], rows[at]]) - np.array(seen.shape[::-1]) / 2)) in corners
        )


@pytest.mark.filterwarnings("ignore:the shapes fit each other poorly")  # the pinned pair is arbitrary
def test_pins_are_downloaded_as_landmarks_and_a_drag_is_no_pin(opened, tmp_path):
    page = opened(match := renumbered())
    page.check("#pinning")
    source = click(page, "#left")
    drag(page, "#right", 30)
    assert page.inner_text("#pin-count").startswith("0 pinned; now")
    target = click(page, "#right", (30, 20))
    click(page, "#right"), click(page, "#left", (-40, 0))
    assert page.inner_text("#pin-count") == "2 pinned"
    page.click("#undo")
    assert downloaded(page, tmp_path) == [[source, target]]
    assert gwkit.match(match.source, match.target, landmarks=tmp_path / "pins.csv").landmarks.tolist() == [
        [source, target]
    ]


def test_a_pin_is_corrected_or_removed_and_outlasts_a_reload(opened, tmp_path):
    page = opened(renumbered())
    page.check("#pinning")
    pins = [[click(page, view, (offset, 0)) for view in ("#left", "#right")] for offset in (-50, 0, 50)]
    page.get_by_label(f"Remove the pin on source vertex {pins[0][0]}").click()
    page.get_by_label(f"Move the pin on source vertex {pins[1][0]}", exact=True).click()
    moved = click(page, "#left", (0, 40))
    with page.expect_event("dialog"):
        page.reload()
    page.wait_for_selector("body[data-ready]")
    assert downloaded(page, tmp_path) == [pins[2], [moved, pins[1][1]]] and moved != pins[1][0]


def test_each_shape_turns_about_its_own_centre_and_stays_whole_in_a_narrow_window(opened):
    page = opened(matched(sheet(), sheet(14), np.zeros(400, int)))
    page.fill("#lines", "0")
    page.set_viewport_size({"width": 640, "height": 800})
    widths = []
    for _ in range(5):  # an eighth of a turn each
        for view in "#left", "#right":
            seen = pixels(page, view).min(2) < 250
            assert not (seen[[0, -1]].any() or seen[:, [0, -1]].any())
            widths.append(seen.any(0).sum())
            assert not seen.any() or abs(np.nonzero(seen)[1].mean() / seen.shape[1] - 0.5) < 0.08
        drag(page, "#left", 90)
    assert widths[0] > 200 and widths[4] < 0.2 * widths[0] and widths[8:] == pytest.approx(widths[:2], rel=0.05)


def test_the_keyboard_does_everything_and_the_zoom_outlasts_a_change_of_mode(opened, tmp_path):
    page = opened(renumbered())
    page.fill("#lines", "0")
    areas = [coloured(page, "#left").sum()]
    for keys in ["-", "-"], ["ArrowLeft"] * 6, ["0"]:
        for key in keys:
            page.press("#left", key)
        areas.append(coloured(page, "#left").sum())
    assert np.array(areas) / areas[0] == pytest.approx([1, 0.48, 0.24, 1], rel=0.1)
    page.press("#left", "-")
    zoomed = coloured(page, "#left").sum()
    page.select_option("#mode", "overlay")
    assert coloured(page, "#left").sum() == pytest.approx(zoomed, rel=0.1)
    page.click("#reset")
    assert coloured(page, "#left").sum() == pytest.approx(areas[0], rel=0.1)
    page.press("#pinning", "Space")
    page.press("#left", "Enter")
    page.fill("#target-vertex", "7")
    page.press("#target-vertex", "Enter")
    [[source, target]] = downloaded(page, tmp_path)
    assert source in (189, 190, 209, 210) and target == 7


def test_after_back_the_controls_agree_with_the_picture(opened):
    page = opened(renumbered())
    page.select_option("#mode", "confidence")
    page.fill("#threshold", "0.9")
    come_back(page)
    assert (page.input_value("#mode"), page.input_value("#threshold")) == ("confidence", "0.9")
    assert page.inner_text("#title") == "Confidence" and not coloured(page, "#stage").any()


def test_unsure_partners_are_not_called_missing(opened):
    cloud = Shape(np.vstack([sheet().points, [np.nan] * 3]))
    page = opened(matched(cloud, sheet(), np.append(np.arange(400), -1), np.eye(4)))
    assert all(coloured(page, view).mean() > 0.05 for view in ("#left", "#right")) and page.is_hidden("#unsure")
    page.fill("#threshold", "0.9")
    assert page.inner_text("#unsure") == "confidence below 0.90" and not coloured(page, "#stage").any()
    shade, missing, pale = (
        np.median((seen := pixels(page, "#right"))[seen < 250]),
        *(pixels(page, swatch).mean() for swatch in ("#unmatched", "#pale")),
    )
    assert abs(shade - pale) < abs(shade - missing)


def test_a_rigid_match_opens_on_the_overlay_with_its_fit(opened):
    page = opened(replace(renumbered(), settings={"rms_residual": 0.0123, "overlap": 0.8}), mode=None)
    assert page.inner_text("#title") == "Aligned overlay" and coloured(page, "#stage").any()
    assert "0.0123" in page.inner_text("#fit") and "80%" in page.inner_text("#fit")
