"""What the rows above a table, a band across it or its sheet's name say about it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline.ingest.glossary import NAME, QUANTITY_OF_KIND, Aspect
from pipeline.ingest.numbers import is_number
from pipeline.ingest.sheets import Row
from pipeline.ingest.times import YEARLESS, dates_in, in_year, is_date, read_time
from pipeline.ingest.units import PRESSURE_KPA, RATE, split_unit, unit_named
from pipeline.ingest.vocabulary import aspect_named, is_identifier, kind_named, meaning_of, quantities_named, words
from pipeline.model.instrument_kinds import Watches, watches
from pipeline.model.places import chainage_in, is_chainage, side_named

NAME_IN_TITLE = re.compile(
    rf"(?i:plate|marker|stake|point|inclinometer|piezometer|borehole|pile|测点|沉降板|孔号|침하판)\s*(?i:no\.?)?\s*({NAME.pattern})"
)
SECTION_IN_TITLE = re.compile(
    r"^(?:(?:cross[- ])?section|断面|단면)[ -]?[A-Z0-9][\w-]{0,8}$|^[\w#-]{1,8}(?:断面|단면)$", re.I
)
UNIT_IN_TITLE = re.compile(
    r"(?:\bunits?|单位|單位|単位|단위|\b(?:eenheid|einheit|unit[ée]|unidade?|satuan|đơn vị|in|en|em|dalam))"
    r"\s*[:=]?\s*([a-z][a-z0-9]*|毫米|厘米|米)",
    re.I,
)
SIGNATURE = re.compile(
    r"\b(checked|approved|prepared|signed|reviewed|surveyed|recorded) by|signature|校核|审核|复核|签[字名]|监理[:人]"
    r"|(观测|记录|计算|制表|测量)[人者员]?:|검토|확인자|서명",
    re.I,
)
_ANOTHER_DATE = re.compile(
    r"previous|prev\b|last|initial|install|baseline|start|commenc|print|issu|next|\brev|calibrat|check|approv|prepar"
    r"|submi|report(ing|ed)? (date|on)|date of report|上次|上期|初始|初测|首次|埋设|安装"
    r"|报[告表](日期|时间)|填[表报]|打印|制表"
    r"|开工|下次|校核|审核|提交|전회|설치|초기|작성|보고일|출력"
)
_SURVEY_DATE = re.compile(
    r"(survey|reading|observation|measur\w+|monitoring|this|current) (date|time)|date (of )?(survey|read|observ|measur)"
    r"|(surveyed|read|measured|observed)( on)?$|(本次|观测|测量|监测|量测)(日期|时间)|측정일|계측일|금회"
)
_PLAIN_DATE = re.compile(r"(date( and time)?|time|日期|时间|일자|날짜|일시)$")
_NO_CAPTION = re.compile(
    r"limit|alarm|allow|trigger|design|predict|^(project|site|contract|client|note|remark)s?\b[^:]{0,12}:|预警|报警|允许|控制值"
    r"|设计|^(工程|项目)名称|^(备注|说明|注):|공사명",
    re.I,
)
_PERIODS = re.compile(
    r"\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?"
    r"|week|wk|day|survey|round|visit|page|no|continued|cont|sheet|table|tabelle|blad|feuil|hoja)(?![a-z])"
    r"|第?[\d一二三四五六七八九十]+ ?[次期周页月年]份?(观测)?|工作表|续表?|시트|\d+ ?(회차?|월|주차?|년)",
    re.I,
)
_DOWN = r"(?:settlement|down\w*|下沉|沉降|침하)"
_UP = r"(?:heave|up(?:wards?|lift)?|上升|隆起|上抬|융기)"
_MINUS = r"(?:negative|minus|-ve|负|\(-\)|[“\"']-[”\"']|(?<!\w)-(?= ?=)|(?<==) ?-(?![\w.]))"
_PLUS = r"(?:positive|plus|\+ve|正|\(\+\)|[“\"']\+[”\"']|(?<!\w)\+(?![\w.]))"
_LINK = r"(?:值|号|数|量| |=|:|is|are|values?|as|means?|indicates?|denotes?|shown|表示|为|代表)*"
FACTS = ("probe_constant", "diameter_m", "length_m", "plate_width_m", "replacement_ratio", "modulus_gpa")
LABEL_ROLES = ("instrument", "test", "section", "chainage", "place", "time", "unit", "site", "depth_m", *FACTS)
LONGEST_LONE_TEXT = 40  # characters; more is no name
SURVEY, PLAIN, OTHER = 2, 1, 0  # how surely a date is that of the readings


@dataclass(frozen=True)
class Caption:
    """What a title says that the numbers are."""

    quantities: tuple[str, ...] = ()
    unit: str | None = None  # in the same phrase, as in a column's header
    aspect: Aspect = ""


@dataclass(frozen=True)
class Title:
    text: str = ""
    name: str | None = None  # labelled as one
    loose_names: tuple[str, ...] = ()  # what looks like one
    labelled_names: tuple[str, ...] = ()  # what looks like one, after a label that is not understood
    lone_text: str | None = None  # the last row, if it is one short cell
    section: str | None = None
    side: str | None = None
    unit: str | None = None
    sign: str | None = None
    dates: tuple[tuple[int, str], ...] = ()  # each with its rank
    caption: Caption = Caption()
    words: frozenset[str] = frozenset()  # all but names, numbers and labelled values
    facts: Mapping[str, str] = field(default_factory=dict)  # each with its unit, if it has one

    @property
    def date_rank(self) -> int:
        return max((rank for rank, _ in self.dates), default=-1)

    @property
    def survey_dates(self) -> list[str]:
        """More than one leaves the date open."""
        best = [text for rank, text in self.dates if rank == self.date_rank > OTHER]
        return list({str(read_time(text)): text for text in best}.values())

    @property
    def mid_year(self) -> str | None:
        return _mid_year(self.text)

    def over(self, outer: "Title", keeps_caption: bool = True) -> "Title":
        """With what it does not say taken from a title above or around it."""
        named = self if self.name or self.loose_names else outer
        caption = self.caption if self.caption.quantities or not keeps_caption else outer.caption
        return Title(
            text=f"{outer.text} {self.text}".strip(),
            name=named.name,
            loose_names=named.loose_names,
            labelled_names=self.labelled_names or outer.labelled_names,
            lone_text=self.lone_text,
            section=self.section or outer.section,
            side=self.side or named.side,
            unit=self.unit or (outer.unit if keeps_caption else None),
            sign=self.sign or outer.sign,
            dates=self.dates if self.date_rank > OTHER else (*outer.dates, *self.dates),
            caption=replace(caption, aspect=self.caption.aspect or caption.aspect),
            words=self.words | outer.words if keeps_caption else self.words,
            facts={**outer.facts, **self.facts},
        )


def labelled(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Pairs of label and value, whether they share a cell or stand side by side."""
    pairs = []
    for row in rows:
        cells = [cell.lstrip("# ") for cell in row if cell]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            inside = re.findall(r"([^\W\d][^:=]*?)\s*[:=]\s*(.+?)(?=\s+\S+\s*[:=](?!\d\d)|$)", cell)
            pairs += inside or [(cell.rstrip(":= "), following)]
    return [(label.strip(), value.strip()) for label, value in pairs if value.strip()]


def has_label(cell: str) -> bool:
    return bool(re.search(r"[^\d\s]\s*:", cell))


def rank_of_date(label: str) -> int:
    plain = words(label)
    if _ANOTHER_DATE.search(plain):
        return OTHER
    if _SURVEY_DATE.search(plain):
        return SURVEY
    is_unknown_label = label.rstrip().endswith(":") or _PLAIN_DATE.search(plain)
    return OTHER if is_unknown_label and not _PLAIN_DATE.fullmatch(plain) else PLAIN


def _dates(row: Row) -> Iterator[tuple[int, str]]:
    cells = [cell for cell in row if cell]
    is_signed = any(map(SIGNATURE.search, cells))
    for before, cell in zip(["", *cells], cells, strict=False):
        before = "" if re.search(r":\s*\S", before) or dates_in(before) else before
        if is_date(cell) or (meaning_of(before).role == "time" and read_time(cell)):
            found = [(before if len(before) < 30 else "", cell)]
        else:
            starts = [0, *(match.end() for match in dates_in(cell))]
            found = [(cell[at : match.start()], match[0]) for at, match in zip(starts, dates_in(cell), strict=False)]
        for label, date in found:
            own_label = re.sub(r"^.*:\s*\S+\s+(?=\S)|^.*[^\x00-\x7f]\s+(?=\S+:\s*$)", "", label)
            rank = rank_of_date(own_label)
            yield (OTHER if is_signed and rank == PLAIN else rank), date


def _mid_year(text: str) -> str | None:
    """A date in the year that a text gives, for dates that have none."""
    year = re.search(r"(?<![\d+])20\d\d(?![\d+])", text)
    return f"{year[0]}-07-02" if year else None


def _yearless_dates(text: str, near: str | None) -> list[tuple[int, str]]:
    """They take the year from a whole date nearby, or from a year that the title gives."""
    known = read_time(near or _mid_year(text) or "")
    dates = [
        (rank_of_date(text[: match.start()][-24:].rpartition("  ")[2]), in_year(match[0], min(known.by_order.values())))
        for match in YEARLESS.finditer(text)
        if known
    ]
    return [(rank, date) for rank, date in dates if date]


def _phrases(rows: Sequence[Row]) -> Iterator[str]:
    """Cells that may say what the table holds: no labelled figure, limit or signature."""
    for row in rows:
        cells = [cell for cell in row if cell]
        for before, cell, following in zip(["", *cells], cells, [*cells[1:], ""], strict=False):
            figure = re.search(r"[:=]\s*([-+]?\d\S*)", cell)
            has_figure = is_number(following) or (figure and is_number(figure[1]))
            is_aside = (
                _NO_CAPTION.search(cell) or _NO_CAPTION.search(f"{before.rstrip(':')}:") or SIGNATURE.search(cell)
            )
            if not has_figure and not is_aside:
                yield cell


def _measured_by(kind: str | None, unit: str) -> list[str]:
    if watches(kind, Watches.PORE_PRESSURE) and unit in PRESSURE_KPA:
        return ["pore_pressure_kpa"]
    return ["lateral_mm"] if watches(kind, Watches.TOE) and unit in ("mm", "cm") else []


def _caption(phrases: list[str]) -> Caption:
    headed = set()
    for phrase in phrases:
        for piece in (*reversed(re.split(r" [-–—] |[–—]+|: ", phrase)), phrase):
            unit = split_unit(piece)[1] if re.search(r"[(\[/]", piece) else None
            if unit and (named := quantities_named(piece) or _measured_by(kind_named(piece), unit)):
                headed.add(Caption(tuple(named), None if unit == RATE else unit, aspect_named(piece)))
                break
    if len(headed) == 1:
        return headed.pop()
    named = [quantity for phrase in phrases for quantity in quantities_named(phrase)]
    kinds = [kind_named(phrase) or "" for phrase in phrases if not quantities_named(phrase)]
    named = named or [
        quantity
        for kind in kinds
        if (quantity := "lateral_mm" if watches(kind, Watches.TOE) else QUANTITY_OF_KIND.get(kind))
    ]
    return Caption(tuple(dict.fromkeys(named)), None, aspect_named(" ; ".join(phrases)))


def sign_stated(text: str) -> str | None:
    def says(direction: str, sign: str) -> bool:
        return bool(re.search(f"{direction}{_LINK}{sign}|{sign}{_LINK}{direction}", text, re.I))

    is_negative, is_positive = says(_DOWN, _MINUS) or says(_UP, _PLUS), says(_DOWN, _PLUS) or says(_UP, _MINUS)
    return None if is_negative == is_positive else "down_negative" if is_negative else "down_positive"


def _without_dates(text: str) -> str:
    for match in reversed(dates_in(text)):
        text = f"{text[: match.start()]} {text[match.end() :]}"
    return _PERIODS.sub(" ", YEARLESS.sub(" ", text))


def _loose_names(cells: list[str]) -> tuple[str, ...]:
    """Cells that are a name, else names in a phrase that says nothing but what was measured."""
    if whole := [cell for cell in cells if is_identifier(cell) and NAME.search(cell) and _without_dates(cell) == cell]:
        return tuple(dict.fromkeys(cell for cell in whole if not is_chainage(cell)))
    found = (NAME.findall(_without_dates(cell)) for cell in cells if quantities_named(cell) or kind_named(cell))
    return tuple(dict.fromkeys(names[0] for names in found if len(names) == 1 and not is_chainage(names[0])))


def _section(pairs: list[tuple[str, str]], cells: list[str]) -> str | None:
    for label, value in pairs:
        role = meaning_of(label).role
        if role == "section" and not meaning_of(value).role:
            return chainage_in(value) or value
        if role in ("chainage", "place", "instrument") and chainage_in(value):
            return chainage_in(value)
    chainages = {chainage for cell in cells if (chainage := chainage_in(cell))}
    named = [cell for cell in cells if SECTION_IN_TITLE.match(cell) and not meaning_of(cell).role]
    return chainages.pop() if len(chainages) == 1 else named[0] if named else None


def _facts(pairs: list[tuple[str, str]]) -> dict[str, str]:
    facts = {}
    for label, value in pairs:
        meaning = meaning_of(label)
        role = "initial_level_m" if (meaning.aspect, meaning.witness_of) == ("initial", "level_m") else meaning.role
        if role in (*FACTS, "initial_level_m") and is_number(value := value.lstrip("φΦØ⌀ ")):
            facts[role] = f"{value} {meaning.unit}" if meaning.unit and value[-1].isdigit() else value
    return facts


def _loose_cells(phrases: list[str], pairs: list[tuple[str, str]], text: str) -> list[str]:
    """Those that are neither a label nor its value."""
    values = {value for label, value in pairs if has_label(f"{label}:") and f"{label}:" in text.replace(" :", ":")}
    return [cell for cell in phrases if cell not in values and not cell.endswith(":")]


def _labels_a_name(label: str) -> bool:
    """In Chinese, the label may follow other text after a space."""
    tried = [label] if label.isascii() else [label, label.rpartition(" ")[2]]
    return any(meaning_of(one).role in ("instrument", "test") for one in tried)


def _name(pairs: list[tuple[str, str]], text: str) -> str | None:
    """The value that is most plainly labelled as one; else the only one that follows its kind, as "plate SP-1"."""
    names = [
        (words(label) in ("name", "id", "station", "桩号") or is_chainage(value), value)
        for label, value in pairs
        if _labels_a_name(label) and not meaning_of(value).role and not has_label(value)
    ]
    if names:
        return min(names, key=lambda name: name[0])[1]
    in_text = {match[1] for match in NAME_IN_TITLE.finditer(text)}
    return in_text.pop() if len(in_text) == 1 else None


def _labelled_names(pairs: list[tuple[str, str]]) -> tuple[str, ...]:
    unknown = (value for label, value in pairs if not meaning_of(label).role and not _NO_CAPTION.search(f"{label}:"))
    return tuple(value for value in unknown if NAME.fullmatch(value) and not is_chainage(value))


def _lone_text(rows: Sequence[Row]) -> str | None:
    last = [cell for row in rows[-1:] for cell in row if cell]
    is_one_short_cell = len(last) == 1 and len(last[0]) <= LONGEST_LONE_TEXT
    return last[0] if is_one_short_cell and _without_dates(last[0]).strip(" 0123456789:") else None


def _side(pairs: list[tuple[str, str]], loose: list[str]) -> str | None:
    places = [value for label, value in pairs if meaning_of(label).role == "place"]
    return next(filter(side_named, map(_beside_a_chainage, (*places, *loose))), None)


def _unit(text: str, loose: list[str]) -> str | None:
    """Only if it is the only one."""
    written = [*UNIT_IN_TITLE.findall(text), *(cell for cell in loose if cell.startswith("("))]
    units = set(map(unit_named, written)) - {None}
    return units.pop() if len(units) == 1 else None


def _all_dates(rows: Sequence[Row], text: str, near_date: str | None) -> tuple[tuple[int, str], ...]:
    """Whole ones; else those written over several cells, as a Chinese form does; else those with no year."""
    dates = [date for row in rows for date in _dates(row)]
    dates = dates or [date for row in rows if "年" in row for date in _dates(["".join(row)])]
    return tuple(dates or _yearless_dates(text, near_date))


def _plain_words(loose: list[str]) -> frozenset[str]:
    before_colons = [cell.partition(":")[0] for cell in loose]
    plain = [_without_dates(NAME.sub(" ", cell)) for cell in before_colons if meaning_of(cell).role not in LABEL_ROLES]
    return frozenset(
        word for cell in plain for word in re.findall(r"[^\W\d_]{2,}", cell.casefold()) if not side_named(word)
    )


def read_title(rows: Sequence[Row], near_date: str | None = None) -> Title:
    pairs, text = labelled(rows), "  ".join(cell for row in rows for cell in row if cell)
    phrases = list(_phrases(rows))
    loose = _loose_cells(phrases, pairs, text)
    return Title(
        text=text,
        name=_name(pairs, text),
        loose_names=_loose_names(loose),
        labelled_names=_labelled_names(pairs),
        lone_text=_lone_text(rows),
        section=_section(pairs, loose),
        side=_side(pairs, loose),
        unit=_unit(text, loose),
        sign=sign_stated(text),
        dates=_all_dates(rows, text, near_date),
        caption=_caption(phrases),
        words=_plain_words(loose),
        facts=_facts(pairs),
    )


def _beside_a_chainage(cell: str) -> str:
    return re.sub(re.escape(chainage_in(cell) or ""), "", cell, flags=re.I).strip(" -_/")
