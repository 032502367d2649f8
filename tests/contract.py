"""A simulated highway contract as its engineer has it: a register, a readings workbook, and the next day's file."""

import io

import numpy as np
import xlsxwriter

from tests.support import days_ago

ENDINGS = {"L": ("Plate", -13, 0.75), "C": ("Plate", 0, 1), "R": ("Plate", 13, 0.8)}
ENDINGS |= {"SL": ("Side stake", -24, 0.1), "SR": ("Side stake", 24, 0.11)}
DAYS = np.arange(0, 245, 4.0)
PROFILE = {
    "name": "Marsh",
    "layers": [{"name": "Mud", "thickness_m": 8, "su_kpa": 25, "phi_cu_deg": 15}],
    "geometry": {"base_width_m": 44, "side_slope": 1.5},
}


def section_names(count):
    return [f"K{12 + at // 20}+{at % 20 * 50:03}" for at in range(count)]


def workbook(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return content.getvalue()


def register(count):
    rows = [
        [f"{name}-{ending}", kind, name, offset_m, 500_000 + 50 * at, 3_400_000 - offset_m]
        for at, name in enumerate(section_names(count))
        for ending, (kind, offset_m, _) in ENDINGS.items()
    ]
    return workbook(
        {"Register": [["Instrument", "Type", "Chainage", "Offset (m)", "Easting (m)", "Northing (m)"], *rows]}
    )


def centre_mm(at):
    """Under 3 m of fill, placed in 60 days on ground with a time constant of 50. A trough lies at the 7th section."""
    placed = np.minimum(DAYS, 60)
    degree = (placed - 50 * (np.exp(-(DAYS - placed) / 50) - np.exp(-DAYS / 50))) / 60
    return (300 + 186 * np.exp(-((at - 6) ** 2) / 4)) * degree


def readings(count, rounds):
    random, names = np.random.default_rng(16), section_names(count)
    columns = {"Plate": {}, "Side stake": {}, "Fill": {name: np.minimum(DAYS, 60) / 20 for name in names}}
    for at, name in enumerate(names):
        for ending, (kind, _, share) in ENDINGS.items():
            columns[kind][f"{name}-{ending}"] = share * centre_mm(at) + random.normal(0, 0.6, len(DAYS)) * (DAYS > 0)
    titles = {
        "Plate": "Cumulative settlement (mm)",
        "Side stake": "Lateral displacement (mm)",
        "Fill": "Fill height (m)",
    }
    sheets = {}
    for kind, own in columns.items():
        rows = [
            [days_ago(DAYS[-1] - day), *(round(values[at], 2) for values in own.values())]
            for at, day in enumerate(DAYS)
        ]
        sheets[kind] = [[titles[kind]], ["Date", *own], *rows[rounds]]
    return workbook(sheets)


def set_up(site, count, with_readings=True):
    site.upload(register(count), "register.xlsx")
    if with_readings:
        site.upload(readings(count, slice(None)), "readings.xlsx")
    return site
