"""Healthy simulated sections, judged at every survey from the first lift to years in service. The baseline is their
true state."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.simulated_lives import healthy_life
from benchmarks.simulated_sites import Judged, along
from benchmarks.support import print_table

LIVES = 102
VERDICT_OF_STAGE = {"filling": "next_lift", "holding": "unloading", "unloaded": "next_lift", "service": "service"}
ALLOWANCE_MM = 300
PAVING_MAY_GO_ON_DAYS = 90  # with no service load, nothing says that a layer was the last


class Survey(NamedTuple):
    day: float
    stage: str
    deserves_green: bool
    is_green: bool
    is_unsafe: bool
    is_out_of_stage: bool
    action_rules: frozenset
    unmet: frozenset


def _room_m(life, day):
    works = life.works
    return (works.top_m if day <= works.unloading_day else works.road_m) - float(along(day, works.fill_m))


def _deserves_green(life, day, stage):
    """Clearly so: a moment at the very limit deserves neither answer."""
    works = life.works
    if stage == "holding":
        has_rested = day > works.holding_day + 75
        return has_rested and life.true("consolidation", day) > 0.95 and life.monthly_rate_mm(day) < 3
    if stage == "service":
        has_shown_its_trend = day > works.service_day + 270
        return has_shown_its_trend and life.monthly_rate_mm(day) * 12 * 15 < ALLOWANCE_MM / 2
    has_a_rate = day >= life.survey_days[2]
    return has_a_rate and life.bearing_factor(day, min(works.lift_m, _room_m(life, day))) > 1.4


def _is_unsafe(life, day, judged):
    if judged.next_lift.permitted_m and life.bearing_factor(day, judged.next_lift.permitted_m) < 1.15:
        return True
    return judged.is_green("unloading") and (life.monthly_rate_mm(day) > 10 or life.true("consolidation", day) < 0.8)


def _is_out_of_stage(life, day, stage, judged):
    """With no final height, a resting section may be asked both questions. A stage shows once a survey has seen it."""
    works, practice = life.works, life.practice
    allowed = {VERDICT_OF_STAGE[stage]}
    if stage in ("filling", "holding") and not practice.gives_final_height:
        allowed |= {"next_lift", "unloading"}
    if stage == "service" and not practice.gives_service_load and day <= works.service_day + PAVING_MAY_GO_ON_DAYS + 1:
        allowed.add("next_lift")
    if stage == "unloaded" and works.top_m - along(day, works.fill_m) < 0.1:
        allowed |= {"unloading"}
    return any(judged.is_green(verdict) for verdict in {"next_lift", "unloading", "service"} - allowed)


def follow(seed, every=1):
    """What it remembers is carried from one survey to the next, as the jobs do."""
    life, surveys, held_back = healthy_life(seed), [], {}
    for day in life.survey_days[::every].tolist():
        stage, judged = life.works.stage(day), Judged(life.on(day), held_back)
        verdict, held_back = VERDICT_OF_STAGE[stage], judged.held_back
        surveys.append(
            Survey(
                day=day,
                stage=stage,
                deserves_green=bool(_deserves_green(life, day, stage)),
                is_green=judged.is_green(verdict),
                is_unsafe=bool(_is_unsafe(life, day, judged)),
                is_out_of_stage=_is_out_of_stage(life, day, stage, judged),
                action_rules=frozenset(judged.action_rules),
                unmet=frozenset(judged.unmet(verdict)),
            )
        )
    return surveys


def main():
    with ProcessPoolExecutor() as pool:
        lives = list(pool.map(follow, range(LIVES)))
    surveys, rows = [one for life in lives for one in life], []
    for stage in VERDICT_OF_STAGE:
        own = [one for one in surveys if one.stage == stage]
        counts = [(one.deserves_green, one.deserves_green and one.is_green) for one in own]
        deserved, green = np.sum(counts, axis=0)
        wrong = np.sum([(one.is_unsafe, one.is_out_of_stage) for one in own], axis=0)
        rows.append((stage.capitalize(), len(own), deserved, f"{100 * green / deserved:.1f} %", *wrong))
    header = ("Stage", "Surveys", "Deserve a green", "Of those, green", "Unsafe greens", "Greens out of their stage")
    print_table(f"{LIVES} simulated lives", header, rows)
    print(f"\nLives that ever had an action alarm: {sum(any(one.action_rules for one in life) for life in lives)}")
    missed = [one for one in surveys if one.deserves_green and not one.is_green]
    causes = Counter((one.stage, name) for one in missed for name in one.unmet)
    rows = [(*cause, count) for cause, count in causes.most_common()]
    print_table("What held a deserved green back", ("Stage", "Condition", "Surveys"), rows)
