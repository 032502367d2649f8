"""The level below the warning, for projects whose trigger plan has one. It tells people, and holds no verdict back."""

from dataclasses import replace

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.methods.rates import CLEAR, HOLDING, UNKNOWN, WARNING
from pipeline.model.triggers import Trigger, response_to

CLEARING_SHARE = 0.8  # of its own limit. Judgement
FALLING_RULES = ("factor_of_safety", "vacuum_loss")


def _watched(signal: Signal, share: float) -> Signal | None:
    limit = signal.action_limit if signal.warning_limit is None else signal.warning_limit
    if limit is None:
        return None
    falls = signal.rule in FALLING_RULES or signal.source.endswith("(low)")
    is_beyond_zero = np.asarray(limit) * (-1 if falls else 1) > 0  # else the limit is neared from further out
    own_limit = np.where(is_beyond_zero, limit * share, limit / share)
    past_limit = (signal.values - own_limit) * (-1 if falls else 1)
    is_near = past_limit > -(1 - CLEARING_SHARE) * np.abs(own_limit)
    levels = np.select(
        [signal.levels == UNKNOWN, signal.levels >= WARNING, past_limit > 0, is_near],
        [UNKNOWN, HOLDING, WARNING, HOLDING],  # a graver alarm speaks for itself, and does not end this one
        CLEAR,
    )
    levels[-1:] = levels[-1:] if signal.applies else CLEAR
    shown = own_limit if own_limit.ndim else float(own_limit)
    return replace(signal, levels=levels, warning_limit=shown, action_limit=None, detail=None, is_watch=True)


def third_level(signals: list[Signal], plan: list[Trigger]) -> list[Signal]:
    planned = ((signal, response_to(plan, signal.rule, "watch")) for signal in (signals if plan else []))
    return [found for signal, own in planned if own and (found := _watched(signal, own.share_of_limit or 1))]
