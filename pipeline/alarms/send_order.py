"""Which of a queue's messages may go now: the most urgent, at the service's pace, once a storm has gathered."""

from datetime import timedelta

from pipeline.alarms.channels.base import Pace
from pipeline.model.events import Priority
from pipeline.store.queues import Pile, Queue

MINUTE = timedelta(seconds=62)  # the service's clock is not ours
# Of a service's limit; the difference is kept for actions:
ACTION_SHARE = 0.9
ROUTINE_SHARE = 0.6
FEW_SUBJECTS = 5
LONGEST_GATHERING = timedelta(seconds=20)
SILENCE_QUIET = timedelta(seconds=8)
LONGEST_SILENCE_GATHERING = timedelta(minutes=2)
SILENCE_MEMORY = timedelta(hours=6)
WIDEST_SILENCE_SPACING = timedelta(hours=1)
ACTIONS_IN_A_DIGEST = 15
OTHERS_IN_A_DIGEST = 5000


def _has_room(queue: Queue, pace: Pace, priority: Priority) -> bool:
    if queue.attempted_at and queue.now - queue.attempted_at[-1] < timedelta(seconds=pace.gap_seconds):
        return False
    recent = sum(queue.now - time < MINUTE for time in queue.attempted_at)
    share = ACTION_SHARE if priority == Priority.ACTION else ROUTINE_SHARE
    return pace.per_minute is None or recent < share * pace.per_minute


def _silence_is_gathering(queue: Queue, pile: Pile) -> bool:
    """Instruments that were read over a morning go silent over a morning, so each message waits longer."""
    sent = [time for time in queue.silences_at if queue.now - time < SILENCE_MEMORY]
    spacing = min(SILENCE_QUIET * 3 ** max(len(sent) - 1, 0), WIDEST_SILENCE_SPACING)
    if sent and pile.oldest > sent[-1] > queue.now - spacing:
        return True
    more_may_come = pile.unanalysed > 0 or queue.now - pile.newest < SILENCE_QUIET
    return more_may_come and queue.now - pile.oldest < LONGEST_SILENCE_GATHERING


def _is_gathering(queue: Queue, pile: Pile) -> bool:
    if pile.priority in (Priority.ACTION, Priority.TEST, Priority.REPORT):
        return False
    if pile.priority in (Priority.SILENCE, Priority.SILENCE_ENDING):
        return _silence_is_gathering(queue, pile)
    more_may_come = pile.unanalysed > (FEW_SUBJECTS if pile.count == 1 else 0)
    return more_may_come and queue.now - pile.oldest < LONGEST_GATHERING


def may_go(queue: Queue, pile: Pile, pace: Pace) -> bool:
    is_pressing = pile.has_untried and pile.priority <= Priority.TEST
    if queue.now < queue.resting_until and not is_pressing:
        return False
    return _has_room(queue, pace, pile.priority) and not _is_gathering(queue, pile)


def how_many(pile: Pile, storm: int) -> int:
    """More than one go as a digest. One of actions is short enough for every service to show it whole."""
    if pile.count < storm or pile.priority in (Priority.TEST, Priority.REPORT):
        return 1
    return ACTIONS_IN_A_DIGEST if pile.priority == Priority.ACTION else OTHERS_IN_A_DIGEST
