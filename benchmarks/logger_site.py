"""A simulated site of loggers. Each section has 3 piezometers, 2 settlement cells and an in-place inclinometer."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

TIDE_DAYS = 0.5175
DEPTHS_M = np.arange(2.0, 13, 2)
LIFTS_M = np.array([[0.03, 0], [0.1, 1.5], [0.2, 1.5], [0.3, 3]])  # the share of the record, and the height


class LoggerSite:
    """Its history ends `ahead` steps before now, so that more rows can follow."""

    def __init__(self, days, sections=10, step_minutes=15, ahead=40, seed=0):
        self.days, self.sections, self.step = days, [f"K{at}+000" for at in range(sections)], step_minutes / 1440
        now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0, tzinfo=None)
        self.start = now - timedelta(days=days + ahead * self.step)
        self.count, self.random = round(days / self.step), np.random.default_rng(seed)

    def described(self, key):
        loads = [
            {"time": f"{self.start + timedelta(days=share * self.days):%Y-%m-%dT%H:%M}", "fill_height_m": height_m}
            for share, height_m in LIFTS_M.tolist()
        ]
        limit = {"quantity": "pore_pressure_kpa", "warning": 140, "action": 160}
        own = {f"PZ{at}": {"kind": "piezometer", "depth_m": 3 * at, "thresholds": [limit]} for at in (1, 2, 3)}
        own |= {"C1": {"offset_m": 0}, "C2": {"offset_m": 8}, "IPI": {"kind": "inclinometer", "offset_m": 22}}
        return {
            "project": {"key": key, "name": "Simulated loggers", "simulated": True},
            "sections": [{"name": name, "loads": loads} for name in self.sections],
            "instruments": [
                {"name": f"{section}-{name}", "section": section, **settings}
                for section in self.sections
                for name, settings in own.items()
            ],
        }

    def _consolidated_m(self, days):
        """Of the fill, with a time constant of a fifth of the record."""
        placed = np.linspace(0, 0.3, 61)
        added_m = np.diff(np.interp(placed, *LIFTS_M.T), prepend=0)
        return -np.expm1(-np.maximum(days[:, None] / self.days - placed, 0) / 0.2) @ added_m

    def files(self, section, steps=None):
        """One for each instrument, by name."""
        days = self.step * np.array(range(self.count) if steps is None else steps)
        times = (self.start + pd.to_timedelta(days, "D").round("s")).strftime("%Y-%m-%d %H:%M:%S")
        done_m, tide = self._consolidated_m(days), np.sin(2 * np.pi * days / TIDE_DAYS)
        excess_kpa = 0.6 * 19 * (np.interp(days / self.days, *LIFTS_M.T) - done_m)

        def csv(name, quantity, values, **more):
            noisy = (values + self.random.normal(0, 0.1, len(values))).round(2)
            columns = {"instrument": f"{section}-{name}", "time": times, **more, quantity: noisy}
            return pd.DataFrame(columns).to_csv(index=False)

        found = {f"PZ{at}": csv(f"PZ{at}", "pore_pressure_kpa", 30 * at + excess_kpa + tide) for at in (1, 2, 3)}
        found |= {name: csv(name, "settlement_mm", mm * done_m + 0.5 * tide) for name, mm in (("C1", 70), ("C2", 50))}
        profile_mm = np.outer(8 * done_m, 1 - DEPTHS_M / 14).ravel()
        by_depth = {"time": times.repeat(len(DEPTHS_M)), "depth_m": np.tile(DEPTHS_M, len(days))}
        return found | {"IPI": csv("IPI", "cumulative_a_mm", profile_mm, **by_depth)}

    def next_round(self):
        """The files of every instrument's next row."""
        self.count += 1
        return [file for section in self.sections for file in self.files(section, [self.count - 1]).values()]

    def set_up(self, site):
        site.request("PUT", "/site", json=self.described(site.key))
        for section in self.sections:
            for name, file in self.files(section).items():
                site.upload(file, f"{name}.csv", sign="down_positive")
        return site
