"""Photos and drawings, written anew: upright, of a bounded size, and with nothing in them but the picture."""

import io
import warnings

from PIL import Image, ImageOps

from pipeline.model.errors import RefusalError

# On the longer side:
PHOTO_PIXELS = 2000
DRAWING_PIXELS = 5000


def read_picture(content: bytes, filename: str, longest_pixels: int) -> tuple[str, int, int, bytes]:
    """Its media type, width, height and bytes."""
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP", "BMP", "GIF"))
        is_line_art = opened.format in ("PNG", "BMP", "GIF")
        opened.thumbnail((longest_pixels, longest_pixels))
        upright = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise RefusalError(f"{filename} is no picture that can be read. Save it as JPEG or PNG.") from None
    on_white, written = Image.new("RGB", upright.size, "white"), io.BytesIO()
    on_white.paste(upright, mask=upright)
    on_white.save(written, "PNG" if is_line_art else "JPEG", quality=85)
    return "image/png" if is_line_art else "image/jpeg", *on_white.size, written.getvalue()
