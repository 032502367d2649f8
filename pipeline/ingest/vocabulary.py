"""What a column header means."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pipeline.ingest.glossary import (
    CHANGE,
    CURRENT,
    IGNORED,
    LETTERED,
    LIFT,
    NAME,
    NO_READING,
    PATTERNS,
    PHRASES,
    ROLES,
    THIS,
    TOTAL,
    WITNESSES,
    Aspect,
)
from pipeline.ingest.other_languages import in_english
from pipeline.ingest.units import (
    DURATION_DAYS,
    FORCE_KN,
    LENGTH_M,
    PRESSURE_KPA,
    RATE,
    length_per_day,
    split_unit,
    tidy,
    unit_named,
)
from pipeline.model.instrument_kinds import DEFAULT_KIND, KINDS
from pipeline.model.places import SIDE_IN_TEXT, is_chainage, side_named
from pipeline.model.quantities import NAMED_QUANTITIES

_TITLE_ASPECTS: tuple[Aspect, ...] = ("step", "total", "rate")

# The default kind goes by the widest words, so it is tried last.
_KINDS = sorted(KINDS.values(), key=lambda kind: kind.name == DEFAULT_KIND)


@dataclass(frozen=True)
class Meaning:
    role: str | None
    unit: str | None = None
    instrument: str | None = None
    aspect: Aspect = ""
    """"this" is usually the step since the last reading, and "current" usually the total; either may be the other."""
    is_total: bool = False
    is_change: bool = False
    axis: str | None = None
    side: str | None = None  # as written
    witness_of: str | None = None  # the role of what a previous value, an initial one or a rate belongs to

    @property
    def is_step(self) -> bool:
        return self.aspect in ("step", "this")


def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold()
    plain = " ".join(re.sub(r"[_./\\():*\[\]]|-(?=\w)", " ", spaced).split())
    return in_english(
        re.sub(r"(?<=[\u3040-\ud7af]) (?=[\u3040-\ud7af])", "", plain)
    )  # a line break inside a Chinese word


def _role(text: str) -> str | None:
    return next((role for role, pattern in PATTERNS if pattern.search(text)), None)


def _plain(text: str) -> str:
    plain = words(text)
    for phrase, word in PHRASES:
        plain = re.sub(phrase, word, plain)
    return " ".join(plain.split())


def _aspect(plain: str, role: str | None) -> Aspect:
    if re.search(r"(接管|接杆|接长|加长|연장 ?)(后|후)|after (rod )?exten|^after$", plain):
        return "after"
    if re.search(r"(接管|接杆|接长|加长|연장 ?)(前|전)|before (rod )?exten|^before$", plain):
        return "before"
    if re.search(TOTAL, plain):
        return "total"
    if re.search(CHANGE, plain) or (role == "fill_height_m" and re.search(LIFT, plain)):
        return "step"
    return "this" if re.search(THIS, plain) else "current" if re.search(CURRENT, plain) else ""


def _role_of_the_unit(unit: str, plain: str, header: str) -> str | None:
    """Where the words alone say nothing."""
    if unit in DURATION_DAYS:
        return "day" if plain in ("", "t") else _role(words(header))
    return {"digits": "digits", "Hz": "digits", "°C": "temperature_c"}.get(unit)


def _role_by_unit(role: str | None, unit: str | None, plain: str, header: str) -> str | None:
    if role is None and unit is not None:
        role = _role_of_the_unit(unit, plain, header)
    if role == "row_number" and plain == "n" and unit:
        return "northing_m"
    if role in ("time", "day") and unit in DURATION_DAYS and not re.search("date|日期", plain):
        return "minutes" if unit in ("min", "h") else "day"
    if role in ("load_kpa", "pressure") and unit in FORCE_KN:
        return "load_kn"
    if role == "fill_height_m" and unit in PRESSURE_KPA:
        return "load_kpa"
    if role == "load_kpa" and unit in LENGTH_M and re.search("surcharge|堆载", plain):
        return "fill_height_m"
    return "pore_pressure_kpa" if role == "head_m" and unit in PRESSURE_KPA else role


def _without_identifiers(text: str) -> tuple[str, str | None, str | None]:
    """The rest of a header, and the instrument and side that it names."""
    if _role(words(text)) in ("a0", "a180", "b0", "b180", "gauge_mm", "force_kn", "row_number"):
        return text, None, None
    if re.fullmatch(r"[A-Za-z]{1,4} \d{1,3}", text) and not _role(words(text)) and not _witness(words(text)):
        return "", text, None
    name, rest = NAME.search(text), text
    if name:
        rest = f"{text[: name.start()]} {text[name.end() :]}".strip()
        if not _role(_plain(rest)) and _role(_plain(text)) and not _witness(_plain(rest)):
            name, rest = None, text  # Temp1, Set2
    if side := SIDE_IN_TEXT.search(rest):
        rest = f"{rest[: side.start()]} {rest[side.end() :]}".strip()
    if name and (more := NAME.search(rest)) and (is_chainage(name[0]) or is_chainage(more[0])):
        return rest.replace(more[0], " "), f"{name[0]} {more[0]}", side[0] if side else None
    if name and not side and not re.search(r"\w", rest):
        return "", text, None
    return rest, name[0] if name else None, side[0] if side else None


def _witness(plain: str) -> tuple[Aspect, str] | None:
    """Its kind, and the words that are left."""
    for aspect, pattern in WITNESSES:
        if re.search(pattern, plain):
            return aspect, re.sub(pattern, " ", plain).strip()
    return None


@lru_cache(maxsize=8192)
def meaning_of(header: str) -> Meaning:
    header = tidy(header)[:200]
    if side_named(header) and not is_unit(header):
        return Meaning(None, side=header)
    text, unit = (header, None) if re.fullmatch(LETTERED, header) else split_unit(header)
    if (canonical := header.casefold()) in ROLES and canonical not in ("movement", "pressure"):
        aspect: Aspect = "step" if "_step_" in canonical else ""
        return Meaning(canonical, unit if canonical != "day" else "d", aspect=aspect)
    if unit and side_named(text):
        return Meaning(None, unit, side=text)
    return _meaning_of_words(header, text, unit)


def _meaning_of_words(header: str, text: str, unit: str | None) -> Meaning:
    """`text` is the header without its unit."""
    rest, instrument, side = _without_identifiers(text)
    plain = _plain(rest)
    is_total, is_change = bool(re.search(TOTAL, plain)), bool(re.search(CHANGE, plain))
    witness: tuple[Aspect, str] | None = ("rate", plain) if unit == RATE else _witness(plain)
    is_length = witness and witness[0] == "interval" and unit in LENGTH_M  # the movement in it, not its days
    if witness and not is_length and not re.search(NO_READING, plain):
        about = _role(witness[1]) or "movement"
        unit = length_per_day(header) if unit == RATE else unit
        return Meaning(IGNORED, unit, instrument, witness[0], is_total, is_change, None, side, about)
    role = _role_by_unit(_role(plain), unit, plain, header)
    aspect = _aspect(plain, role)
    if aspect in ("before", "after") and role in ("rod_extension_m", None) and not re.search("length|长度|长$", plain):
        role = "level_m"
    axis = re.search(r"(?<![a-z])([ab])(?![a-z])", plain)
    return Meaning(
        role, None if unit == RATE else unit, instrument, aspect, is_total, is_change, axis and axis[1], side
    )


def is_identifier(text: str) -> bool:
    """A name or a side, and nothing else."""
    rest, instrument, side = _without_identifiers(text) if len(text) <= 40 else (text, None, None)
    return bool(side_named(text) or is_chainage(text) or ((instrument or side) and not re.search(r"[^\W\d_]", rest)))


def is_unit(text: str) -> bool:
    """And nothing else. The C or M between L and R is the centre."""
    return bool(unit_named(text)) and (text == "m" or text.startswith("(") or not side_named(text))


def kind_by_name(name: str) -> str | None:
    return next((kind.name for kind in _KINDS if kind.usual_names and re.search(kind.usual_names, name, re.I)), None)


def kind_named(text: str) -> str | None:
    """The kind of instrument that a text speaks of."""
    plain = words(tidy(text))
    return next((kind.name for kind in _KINDS if re.search(kind.called, plain)), None)


def quantities_named(text: str) -> list[str]:
    """Each quantity that a title speaks of. One that is part of another's name, as level in fill level, counts once."""
    plain, found = _plain(text), []
    for role, pattern in PATTERNS:
        if role in NAMED_QUANTITIES and role not in ("probe_constant", "rod_extension_m") and pattern.search(plain):
            found.append(role)
            plain = pattern.sub(" ; ", plain)
    return found


def aspect_named(text: str) -> Aspect:
    """Of a title's quantity. A daily or weekly report may hold totals, so only plain words count."""
    plain = _plain(text)
    is_step = re.search(
        r"\bincrement|\bchanges?\b|\b(per|this) (survey|reading|period)|增量|本[次期周][沉位水变]|증분|금회", plain
    )
    is_total, is_rate = re.search(TOTAL, plain), re.search(WITNESSES[0][1], plain) or split_unit(text)[1] == RATE
    named: list[Aspect] = [
        one for one, found in zip(_TITLE_ASPECTS, (is_step, is_total, is_rate), strict=True) if found
    ]
    return named[0] if len(named) == 1 else ""
