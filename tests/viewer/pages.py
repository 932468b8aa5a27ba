"""What a page shows."""

from io import BytesIO

import numpy as np
from PIL import Image

MARKUP = "<img src=x onerror=alert(1)><!--<script>&amp;$data"


def pixels(page, selector):
    page.evaluate("async () => { for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); }")
    return np.asarray(Image.open(BytesIO(page.locator(selector).screenshot())).convert("RGB"), int)[3:-3, 3:-3]


def coloured(page, selector):
    return np.ptp(pixels(page, selector), axis=2) > 40


def come_back(page):
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
