"""Which encoding a text file is in."""

import codecs
import re
from contextlib import suppress

from charset_normalizer import from_bytes

from pipeline.ingest.messages import Log, NotATableError
from pipeline.ingest.vocabulary import meaning_of

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
EAST_ASIAN = ("gb18030", "cp949", "big5", "cp932")
KNOWN_BY_THEIR_WORDS = ("cp874", "cp1251")  # almost any bytes are text in these
OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "a compressed archive",
    b"Rar!": "a compressed archive",
    b"7z\xbc": "a compressed archive",
}


def _guessed(foreign: bytes, readable: list[str]) -> str:
    if not readable or not re.search(rb"[\x80-\xff]{2}", foreign):
        is_cyrillic = re.search(rb"[\xc0-\xff]{4}", foreign)
        return "cp1251" if is_cyrillic else "cp1252"
    if "gb18030" in readable and len(foreign) < 2000:
        return "gb18030"
    guess = from_bytes(foreign, cp_isolation=readable).best()
    return guess.encoding if guess else readable[0]


def detect_encoding(start: bytes, foreign: bytes, log: Log) -> str:
    """`foreign` holds the file's first lines that are not ASCII."""
    for signature, kind in OTHER_FILES.items():
        if start.startswith(signature):
            raise NotATableError(f"This is {kind}, not a table of readings. Upload CSV, text, xlsx or xls.")
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(len(start) / 50, 3):
        raise NotATableError("This is a binary file, not a table of readings. Upload CSV, text, xlsx or xls.")
    readable = {}
    for encoding in ("utf-8", *EAST_ASIAN):
        with suppress(UnicodeDecodeError):
            readable[encoding] = foreign.decode(encoding)
    # A stray byte in a UTF-8 file is an error in its row, not another encoding.
    as_utf8 = foreign.decode("utf-8", "replace")
    if "utf-8" in readable or 4 * as_utf8.count("\ufffd") < len(re.findall("[^\x00-\x7f\ufffd]", as_utf8)):
        return "utf-8"
    # Detectors misjudge short files, so a decoding that yields headers we know comes first.
    texts = readable | {encoding: foreign.decode(encoding, "replace") for encoding in KNOWN_BY_THEIR_WORDS}
    known = {encoding: _known_words(text) for encoding, text in texts.items()}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    encoding = _guessed(foreign, list(readable))
    log.add(
        "warning", f"The file does not say its encoding; it is read as {encoding}. Check the names.", option="encoding"
    )
    return encoding


def _known_words(text: str) -> int:
    cells = [cell.strip('" ') for cell in re.split(r"[,;\t|\r\n:：]", text)[:500]]
    foreign = (re.sub("[\x00-\x7f]", "", cell) for cell in cells)
    return sum(bool(cell and meaning_of(cell).role) or "年" in cell or "년" in cell for cell in foreign)
