"""Where along and across the line a name says that an instrument stands."""

import re
from typing import Literal

Side = Literal["left", "centre", "right"]
_SIDE_WORDS: dict[Side, str] = {
    "left": r"(?:left|lhs)(?: (?:side|shoulder|toe|edge|slope))?|左(?:侧|側|边|幅|路肩|坡脚)?|좌측?",
    "centre": r"(?:cent(?:re|er)(?: ?line)?|middle)|(?:路基?)?中(?:心|间|线|桩|部|央)?|중앙?",
    "right": r"(?:right|rhs)(?: (?:side|shoulder|toe|edge|slope))?|右(?:侧|側|边|幅|路肩|坡脚)?|우측?",
}
_SIDE_LETTERS: dict[Side, str] = {"left": "l|lt", "centre": "c|cl|m|mid", "right": "r|rt"}
_ANY_WORD = "|".join(_SIDE_WORDS.values())
# 中 and 중 also end words that have nothing to do with a side, so they count only at the start of one.
SIDE_IN_TEXT = re.compile(rf"(?<![^\W\d_])(?:{_ANY_WORD})(?![a-z])", re.I)
_SIDE_ENDING = re.compile(rf"(?<=[\d\s_/(-])(?:[sp]?([lcr])|({_ANY_WORD})(?:边桩|板)?)[-_ ]?\d{{0,2}}\)?$", re.I)
CHAINAGE = re.compile(
    r"(?<![A-Za-z0-9+.:-])(?:(?P<prefix>[A-Z]{0,2}K|(?:CH|STA|KM|NO)\.? ?)(?=\d)|(?=\d{1,3}\+\d{3}))"
    r"(?P<km>\d{1,4})\+(?P<m>\d{3}(?:\.\d+)?(?!\d)|\d{1,2}(?:\.\d+)?(?![\dA-Za-z]))",
    re.I,
)


def side_named(text: str) -> Side | None:
    """Of a text that says a side and nothing else."""
    for side, words in _SIDE_WORDS.items():
        if re.fullmatch(f"{words}|{_SIDE_LETTERS[side]}", text.strip(" ()"), re.I):
            return side
    return None


def side_in(name: str) -> Side | None:
    """As in K1+200-L, K1+200 SR or CJ3左. SP-1C is the third of A, B and C, so a bare letter needs a chainage."""
    ending = _SIDE_ENDING.search(name)
    if ending is None or (ending[1] and not CHAINAGE.search(name) and name[ending.start() - 1].isdigit()):
        return None
    return side_named(ending[1] or ending[2])


def chainage_in(text: str) -> str | None:
    """The one chainage that a text names. A stretch from one to another is no section."""
    found = [match[0] for match in CHAINAGE.finditer(text)] if "+" in text else []
    return found[0].upper() if len(found) == 1 else None


def is_chainage(text: str) -> bool:
    return bool(CHAINAGE.fullmatch(text))


def chainage_m(text: str) -> float | None:
    """None for stations, as in STA 12+50 or No.12+10, whose length differs between countries."""
    match = CHAINAGE.fullmatch(chainage_in(text) or "")
    if match is None or (len(match["m"].partition(".")[0]) < 3 and "K" not in match["prefix"]):
        return None
    return 1000 * int(match["km"]) + float(match["m"])


def written_chainage(metres: float) -> str:
    km, rest_m = divmod(round(metres, 3), 1000)
    return f"K{km:.0f}+{rest_m:07.3f}".rstrip("0").rstrip(".")


def line_of(section_name: str) -> str:
    """Carriageways and ramps have chainages of their own, so their sections are no neighbours of the main line's."""
    prefix = re.match(r"[A-Z]{1,2}K(?=\d)", chainage_in(section_name) or "")
    return prefix[0] if prefix else ""
