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


def for_the_web(contents: bytes) -> tuple[bytes, str]:
    """The image and its media type. A PNG or JPEG that any viewer can show is copied, and the rest become PNG."""
    image = decoded(contents)
    if image.format == "PNG" or (image.format in ("JPEG", "MPO") and image.mode != "CMYK"):
        return contents, "image/png" if image.format == "PNG" else "image/jpeg"
    return as_png(image.convert("RGBA" if image.has_transparency_data else "RGB")), "image/png"


def as_png(image: "Image") -> bytes:
    image.save(file := BytesIO(), "png", icc_profile=None)  # a converted image's profile no longer fits it
    return file.getvalue()
