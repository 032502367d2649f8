"""Photos and drawings, written anew: upright, of a bounded size, and with nothing in them but the picture."""

import io
import math
import threading
import warnings

from PIL import Image, ImageOps

from pipeline.model.errors import RefusalError

# On the longer side:
PHOTO_PIXELS = 2000
DRAWING_PIXELS = 5000
MOST_BYTES = 560 * 10**6  # unpacked: an A0 sheet in colour, at 300 dpi
STRIP_ROWS = 128
SPARE = 1.0 + 1 / 3  # it is first reduced by a whole factor, to at most this multiple of its final size
_one_at_a_time = threading.Lock()


def _in_eight_bits(picture: Image.Image) -> Image.Image:
    """Only those can be averaged. Picking single pixels would drop thin lines."""
    if picture.mode.startswith("I"):
        return picture.convert("I").point(lambda level: level / 257).convert("L")
    if picture.mode in ("1", "P") or picture.has_transparency_data:
        return picture.convert("RGBA" if picture.has_transparency_data else "L" if picture.mode == "1" else "RGB")
    return picture


def _reduced(picture: Image.Image, factor: int) -> Image.Image:
    """A strip at a time, so that a large drawing is not held twice."""
    width, height = picture.size
    on_white = Image.new("RGB", (math.ceil(width / factor), math.ceil(height / factor)), "white")
    for top in range(0, height, STRIP_ROWS * factor):
        strip = _in_eight_bits(picture.crop((0, top, width, min(top + STRIP_ROWS * factor, height))))
        small = strip.reduce(factor).convert("RGBA")
        on_white.paste(small, (0, top // factor), small)
    return on_white


def read_picture(content: bytes, filename: str, longest_pixels: int) -> tuple[str, int, int, bytes]:
    """Its media type, width, height and bytes."""
    too_large = RefusalError(f"{filename} has too many pixels. Save it at a lower resolution, or as JPEG.")
    try:
        with _one_at_a_time, warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP", "BMP", "GIF"))
            is_line_art, share = opened.format in ("PNG", "BMP", "GIF"), longest_pixels / max(opened.size)
            opened.draft(None, (math.ceil(share * opened.width), math.ceil(share * opened.height)))
            if opened.width * opened.height * (1 if opened.mode in ("1", "L", "P") else 4) > MOST_BYTES:
                raise too_large
            picture = _reduced(opened, math.ceil(max(opened.size) / (SPARE * longest_pixels)))
            picture.info["exif"] = opened.getexif().tobytes()
            opened.close()
            picture.thumbnail((longest_pixels, longest_pixels))
            upright = ImageOps.exif_transpose(picture) or picture
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError):
        raise RefusalError(f"{filename} is no picture that can be read. Save it as JPEG or PNG.") from None
    upright.save(written := io.BytesIO(), "PNG" if is_line_art else "JPEG", quality=85, exif=b"")
    return "image/png" if is_line_art else "image/jpeg", *upright.size, written.getvalue()
