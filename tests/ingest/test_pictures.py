import io

import numpy as np
import pytest
from PIL import Image

from pipeline.ingest.pictures import read_picture
from pipeline.model.errors import RefusalError


def saved(picture, form="PNG", **options):
    picture.save(file := io.BytesIO(), form, **options)
    return file.getvalue()


def greys(content, longest_pixels):
    return np.array(Image.open(io.BytesIO(read_picture(content, "plan", longest_pixels)[3])).convert("L"))


@pytest.mark.parametrize("mode", ["1", "P", "I;16", "RGBA"])
def test_every_thin_line_of_a_drawing_stays(mode):
    sheet = np.full((600, 2000), 255, np.uint8)
    sheet[:, 10::37] = 0
    picture = Image.fromarray(sheet.astype(np.uint16) * 200) if mode == "I;16" else Image.fromarray(sheet).convert(mode)
    row = greys(saved(picture), 500)[50]
    assert np.count_nonzero(np.diff((row < 0.93 * np.median(row)).astype(int)) == 1) == 54
    assert np.median(row) == pytest.approx(198 if mode == "I;16" else 255, abs=2)


def test_an_a0_sheet_at_300_dpi():
    assert read_picture(saved(Image.new("1", (14043, 9933), 1)), "plan", 5000)[1] == pytest.approx(5000, rel=0.1)


def test_a_larger_one_is_told_why_it_is_refused():
    with pytest.raises(RefusalError, match="too many pixels"):
        read_picture(saved(Image.new("1", (20000, 14000), 1)), "plan", 5000)


def test_a_photo_is_turned_upright():
    exif = Image.Exif()
    exif[0x0112] = 6
    assert read_picture(saved(Image.new("RGB", (800, 400)), "JPEG", exif=exif), "photo", 200)[1:3] == (100, 200)
