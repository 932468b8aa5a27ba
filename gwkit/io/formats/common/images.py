"""A texture's images."""

from io import BytesIO
from typing import TYPE_CHECKING

from gwkit.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image


def decoded(contents: bytes) -> "Image":
    from PIL import Image

    try:
        image = Image.open(BytesIO(contents), formats=("PNG", "JPEG", "BMP", "TIFF", "WEBP", "GIF", "TGA"))
        image.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError("the texture's image is damaged, huge or of an unknown kind; save it as PNG or JPEG") from None
    return image
