"""One simulated site, written down in the many ways that people keep their sheets, in three languages."""

import csv
import io
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import zip_longest

import xlsxwriter

WORDS = {
    "date": (["Date", "Survey date", "Date of reading"], ["日期", "观测日期"], ["측정일", "일자"]),
    "name": (["Plate", "Point", "Location", "Instrument"], ["测点", "点号", "测点编号"], ["측점", "계측기"]),
    "chainage": (["Chainage", "Section"], ["桩号", "断面", "里程"], ["단면"]),
    "side": (["Side", "Position"], ["位置", "部位"], ["위치"]),
    "total": (
        ["Settlement", "Cumulative settlement", "Total settlement", "Settlement to date"],
        ["累计沉降", "累计沉降量", "沉降量", "总沉降"],
        ["침하량", "누계침하량", "누적 침하"],
    ),
    "step": (["Incremental settlement", "Settlement this period"], ["本次沉降", "本期沉降量"], ["금회침하량"]),
    "part_total": (["Total", "Cumulative"], ["累计"], ["누계"]),
    "part_step": (["This", "Change"], ["本次"], ["금회"]),
    "previous": (["Previous settlement"], ["上次累计沉降", "上次沉降"], ["전회침하량"]),
    "current": (["Current settlement"], ["本次累计沉降", "当前沉降"], ["현재침하량"]),
    "level": (["Level", "Rod top level", "Elevation"], ["高程", "管顶高程", "本次高程"], ["표고"]),
    "rate": (["Rate (mm/d)", "Settlement rate (mm/day)"], ["沉降速率(mm/d)", "速率(mm/天)"], ["침하속도(mm/일)"]),
    "fill": (["Fill height (m)"], ["填土高度(m)", "累计填土高度(m)"], ["성토고(m)"]),
    "lift": (["Lift thickness (m)"], ["本层填土厚度(m)"], ["성토 층두께(m)"]),
    "remarks": (["Remarks"], ["备注"], ["비고"]),
    "count": (["No."], ["序号"], ["번호"]),
    "title": (["Settlement monitoring record", "Ring road, contract 3"], ["路基沉降观测记录表"], ["침하 계측 결과"]),
    "report_date": (["Report date"], ["报告日期", "上次观测日期"], ["작성일"]),
    "signed": (["Checked by: Li"], ["观测：李  校核：王"], ["검토: 김"]),
    "damaged": (["damaged", "no access"], ["破坏", "被埋"], ["파손"]),
    "mean": (["Average", "Max"], ["平均值", "最大值"], ["평균"]),
}
SIDES = (
    (("L", "C", "R"), ("Left", "Centre", "Right")),
    (("左", "中", "右"), ("左侧", "中心", "右侧")),
    (("좌", "중앙", "우"),),
)
DATES = (("%Y-%m-%d", "%d %b %Y", "%d/%m/%Y"), ("%Y-%m-%d", "%Y年%m月%d日", "%Y.%m.%d"), ("%Y-%m-%d", "%Y년 %m월 %d일"))
CONTENTS = (
    ["total"],
    ["total"],
    ["step"],
    ["level"],
    ["step", "total"],
    ["part_step", "part_total"],
    ["level", "part_step", "part_total"],
    ["level", "step", "total", "rate"],
    ["level", "total"],
    ["previous", "current"],
    ["total", "rate"],
)


@dataclass
class Plate:
    name: str
    section: str
    side: str
    dates: list
    settlement_mm: list
    first_level_m: float
    unread: int | None = None  # the survey at which it was not read

    def value(self, content, at):
        total, before = self.settlement_mm[at], self.settlement_mm[max(at - 1, 0)]
        days = (self.dates[at] - self.dates[at - 1]).days if at else 1
        return {
            "level": round(self.first_level_m - total / 1000, 3),
            "rate": round((total - before) / days, 2),
            "previous": before,
            "step": total - before,
            "part_step": total - before,
        }.get(content, total)


@dataclass
class Sheet:
    """A site, one way of writing it, and the answers that its keeper would give."""

    random: random.Random
    plates: list = field(default_factory=list)

    def __post_init__(self):
        pick = self.pick
        self.language, self.is_workbook, self.chosen = pick(0, 1, 2), pick(True, False), {}
        self.contents, self.sign = pick(*CONTENTS), pick(1, 1, -1)
        self.unit, self.states_unit = pick("mm", "mm", "mm", "cm", "m"), pick(True, True, True, False)
        self.date_format = pick(None, *DATES[self.language]) if self.is_workbook else pick(*DATES[self.language])
        self.naming = pick("numbered", "numbered", "chainage", "sides", "per section")
        self.has_fill, self.fill_as = pick(True, False, False), pick("fill", "fill", "lift")
        self.layout = pick(*LAYOUTS)
        self.is_workbook |= self.layout.__name__.startswith("sheet_per")
        self._survey(
            own_dates=self.layout in (long, side_by_side, stacked, banded, sheet_per_plate) and pick(True, False)
        )

    def pick(self, *choices):
        return self.random.choice(choices)

    def _survey(self, own_dates):
        draw, prefix, sides = self.random, self.pick("SP-", "CJ", "P", "M-0"), self.pick(*SIDES[self.language])
        start, gaps = (
            datetime(2025, 1, 1) + timedelta(draw.randrange(300)),
            [draw.randint(2, 12) for _ in range(draw.randint(2, 8))],
        )
        self.lifts_m = [self.pick(0.25, 0.3, 0.4, 0.5) for _ in range(len(gaps) + 1)]
        for section in (f"K{draw.randint(1, 30)}+{metres:03}" for metres in range(50, 50 * draw.randint(2, 4), 50)):
            for at, side in enumerate(sides[: self.pick(2, 3)]):
                first = start + timedelta(draw.randrange(20) * own_dates)
                days = [sum(gaps[:count]) for count in range(len(gaps) + 1)]
                final_mm, pace_days = draw.uniform(80, 900), draw.uniform(30, 200)
                settled = [
                    round(final_mm * (1 - 0.5 ** (day / pace_days)) + draw.gauss(0, 0.6) * bool(day)) for day in days
                ]
                name = {
                    "numbered": f"{prefix}{len(self.plates) + 1}",
                    "chainage": f"{section}-{'LCR'[at]}",
                    "sides": f"{section}-{side}",
                    "per section": f"S{at + 1}",
                }[self.naming]
                dates = [first + timedelta(day) for day in days]
                self.plates.append(Plate(name, section, side, dates, settled, round(draw.uniform(1, 40), 3)))
        if self.contents == ["total"] and draw.random() < 0.3:
            self.pick(*self.plates).unread = draw.randint(1, len(gaps))

    def word(self, key):
        return self.chosen.setdefault(key, self.pick(*WORDS[key][self.language]))

    def header(self, content):
        unit = "m" if content == "level" else self.unit
        has_unit = self.states_unit and content not in ("rate", "fill", "lift")
        return self.word(content) + (
            self.chosen.setdefault("bracket", self.pick(" ({})", "({})", "/{}")).format(unit) if has_unit else ""
        )

    def headers(self):
        return [self.header(content) for content in self.contents]

    def date(self, moment, as_text=False):
        return moment if self.date_format is None and not as_text else f"{moment:{self.date_format or '%Y-%m-%d'}}"

    def cells(self, plate, at):
        if at == plate.unread:
            return [self.pick("", "-", self.word("damaged"))]
        scale = self.sign / {"mm": 1, "cm": 10, "m": 1000}[self.unit]
        factors = {"level": 1, "rate": self.sign}
        return [round(plate.value(content, at) * factors.get(content, scale), 4) + 0 for content in self.contents]

    def fill(self, at):
        return [self.lifts_m[at] if self.fill_as == "lift" else round(sum(self.lifts_m[: at + 1]), 2)] * self.has_fill

    def fill_header(self):
        return [self.word(self.fill_as)] * self.has_fill

    def key_headers(self):
        keys = {"sides": ["chainage", "side"], "per section": ["chainage", "name"]}.get(self.naming, ["name"])
        return [self.word(key) for key in keys]

    def keys(self, plate):
        return {"sides": [plate.section, plate.side], "per section": [plate.section, plate.name]}.get(
            self.naming, [plate.name]
        )

    def naming_rows(self, plate):
        """A title or a band that says whose the rows below are."""
        if self.chosen.setdefault("labelled", self.pick(True, False)):
            labels = [label.replace("Location", "Plate") for label in self.key_headers()]
            return [[f"{label}: {key}" for label, key in zip(labels, self.keys(plate), strict=True)]]
        return [self.keys(plate)]

    def dating_rows(self, moment):
        style = self.chosen.setdefault("dating", self.pick("cell", "beside", "bare", "two"))
        label = (
            WORDS["date"][self.language][-1 if self.language == 1 else 1 - self.language // 2]
            if style == "two"
            else self.word("date")
        )
        other = f"{self.word('report_date')}: {self.date(moment + timedelta(1), True)}"
        return [
            {
                "cell": [f"{label}: {self.date(moment, True)}"],
                "beside": [f"{label}:", self.date(moment)],
                "bare": [self.date(moment)],
                "two": [other, f"{label}: {self.date(moment, True)}"],
            }[style]
        ]

    def title(self):
        return self.chosen.setdefault("title rows", self.pick([], [[self.word("title")]], [[self.word("title")], []]))

    def footer(self):
        return self.chosen.setdefault("footer", self.pick([], [], [[self.word("signed")]], [[], [self.word("signed")]]))

    def own_table(self, plate, with_header=True):
        count = self.chosen.setdefault("count column", self.pick(0, 0, 1))
        header = [*[self.word("count")] * count, self.word("date"), *self.headers(), *self.fill_header()]
        rows = [
            [*[at + 1] * count, self.date(date), *self.cells(plate, at), *self.fill(at)]
            for at, date in enumerate(plate.dates)
        ]
        return [header] * with_header + rows

    def day_table(self, at, plates, with_header=True):
        rows = [[*self.keys(plate), *self.cells(plate, at), *self.fill(at)] for plate in plates]
        return [[*self.key_headers(), *self.headers(), *self.fill_header()]] * with_header + rows

    def content(self):
        sheets = self.layout(self)
        margin = [""] * self.pick(0, 0, 0, 1, 2)
        self.sheets = sheets = {name: [margin + row if row else [] for row in rows] for name, rows in sheets.items()}
        if not self.is_workbook:
            text = io.StringIO()
            csv.writer(text, delimiter=self.pick(",", ";", "\t")).writerows(*sheets.values())
            return text.getvalue().encode()
        file = io.BytesIO()
        with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd", "in_memory": True}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
        return file.getvalue()

    def answer(self, question):
        """As one who knows the site would answer. None where no choice is true."""
        option = question.option.partition("@")[0]
        known = {"unit": self.unit, "length_unit": "m", "date_order": "dmy", "decimal": "point"}
        known["sign"] = "down_positive" if self.sign > 0 else "down_negative"
        if option not in ("columns", "quantity"):
            return known.get(option)
        headed = [
            content
            for content in (*self.contents, self.fill_as)
            if question.column.startswith(self.word(content).partition("(")[0].strip())
        ]
        content = max(headed, key=lambda one: len(self.word(one)), default=self.contents[-1])
        truth = {"level": "level", "fill": "fill_height", "lift": "fill_lift"}.get(
            content, "settlement_step" if "step" in content else "settlement"
        )
        return next((choice for choice in question.choices if choice.partition(" ")[0] == truth), None)


def long(site):
    entries = [(plate, at) for plate in site.plates for at in range(len(plate.dates))]
    by_date, is_merged = site.pick(True, False), site.pick(True, False)
    entries.sort(key=lambda entry: entry[1] * by_date)
    rows = [[*site.key_headers(), site.word("date"), *site.headers(), *site.fill_header(), site.word("remarks")]]
    for plate, at in entries:
        keys = [""] * len(site.keys(plate)) if is_merged and at and not by_date else site.keys(plate)
        rows.append(
            [*keys, site.date(plate.dates[at]), *site.cells(plate, at), *site.fill(at), site.pick("", "", "", "OK")]
        )
    return {"Sheet1": site.title() + rows + site.footer()}


def _merged(labels):
    return [label if label != before else "" for before, label in zip([None, *labels], labels, strict=False)]


def _wide(site, plates, with_sections=True):
    width, keys = len(site.contents), [site.keys(plate)[0 if with_sections else -1 :] for plate in plates]
    header = [_merged([key[level] for key in keys for _ in range(width)]) for level in range(len(keys[0]))]
    is_captioned = width == 1 and site.chosen.setdefault("captioned", site.pick(True, False))
    header += [] if is_captioned else [site.headers() * len(plates)]
    header = [
        [site.word("date") if not at else "", *row, *(site.fill_header() if not at else [])]
        for at, row in enumerate(header)
    ]
    body = [
        [site.date(date), *(cell for plate in plates for cell in site.cells(plate, at)), *site.fill(at)]
        for at, date in enumerate(plates[0].dates)
    ]
    return ([site.headers()] if is_captioned else site.title()) + header + body + site.footer()


def wide(site):
    return {"Sheet1": _wide(site, site.plates)}


def sheet_per_section(site):
    sections = dict.fromkeys(plate.section for plate in site.plates)
    return {name: _wide(site, [one for one in site.plates if one.section == name], False) for name in sections}


def side_by_side(site):
    tables = [site.naming_rows(plate) + site.own_table(plate) for plate in site.plates]
    width = max(map(len, tables[0])) + site.pick(0, 1)
    rows = [
        [cell for row in parts for cell in [*row, *[""] * width][:width]]
        for parts in zip_longest(*tables, fillvalue=[])
    ]
    return {"Sheet1": site.title() + rows + site.footer()}


def stacked(site):
    gap = site.pick([], [[]])
    tables = (site.naming_rows(plate) + site.own_table(plate) + site.footer() + gap for plate in site.plates)
    return {"Sheet1": site.title() + [row for table in tables for row in table]}


def banded(site):
    bands = [row for plate in site.plates for row in site.naming_rows(plate) + site.own_table(plate, False)]
    return {"Sheet1": site.title() + site.own_table(site.plates[0])[:1] + bands + site.footer()}


def sheet_per_plate(site):
    if site.naming in ("numbered", "chainage") and site.pick(True, False):
        return {plate.name: site.title() + site.own_table(plate) for plate in site.plates}
    return {
        f"Sheet{at}": site.title() + site.naming_rows(plate) + site.own_table(plate) + site.footer()
        for at, plate in enumerate(site.plates, 1)
    }


def banded_by_date(site):
    repeats_header, rows = site.pick(True, False), []
    for at, date in enumerate(site.plates[0].dates):
        rows += site.dating_rows(date) + site.day_table(at, site.plates, repeats_header or not at)
    return {"Sheet1": site.title() + rows + site.footer()}


def sheet_per_day(site):
    is_named, is_two_up, sheets = site.pick(True, False), site.pick(True, False) and len(site.plates) % 2 == 0, {}
    for at, date in enumerate(site.plates[0].dates):
        rows = site.day_table(at, site.plates)
        if is_two_up:
            half = len(site.plates) // 2
            rows = [
                a + b
                for a, b in zip(
                    site.day_table(at, site.plates[:half]), site.day_table(at, site.plates[half:]), strict=True
                )
            ]
        name = f"{date:%Y-%m-%d}" if is_named else f"Sheet{at + 1}"
        sheets[name] = site.title() + ([] if is_named else site.dating_rows(date)) + rows + site.footer()
    return sheets


def dates_across(site):
    site.has_fill, width, dates = False, len(site.contents), site.plates[0].dates
    top = [*site.key_headers(), *(cell for date in dates for cell in [site.date(date), *[""] * (width - 1)])]
    header = (
        [site.headers(), top]
        if width == 1
        else [*site.title(), top, [""] * len(site.key_headers()) + site.headers() * len(dates)]
    )
    rows = [
        [*site.keys(plate), *(cell for at in range(len(dates)) for cell in site.cells(plate, at))]
        for plate in site.plates
    ]
    mean = [[site.word("mean"), *rows[0][1:]]] * (site.pick(0, 1) and len(site.key_headers()) == 1)
    return {"Sheet1": header + rows + mean + site.footer()}


def quantities_down(site):
    site.has_fill, dates = False, site.plates[0].dates
    rows = [[*site.key_headers(), "", *map(site.date, dates)]]
    for plate in site.plates:
        for at, values in enumerate(zip(*(site.cells(plate, survey) for survey in range(len(dates))), strict=True)):
            rows.append([*(key * (not at) for key in site.keys(plate)), site.headers()[at], *values])
    return {"Sheet1": site.title() + rows + site.footer()}


LAYOUTS = (
    long,
    wide,
    sheet_per_section,
    side_by_side,
    stacked,
    banded,
    sheet_per_plate,
    banded_by_date,
    sheet_per_day,
    dates_across,
    quantities_down,
)
