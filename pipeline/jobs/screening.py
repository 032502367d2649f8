"""New readings are held against their limits before anything else is done with them. This only orders the queue."""

import logging

from pipeline.analyses.instrument.alarm_rules import rate_signals, threshold_signals
from pipeline.evidence.case import Case
from pipeline.jobs.cases import CaseLoader
from pipeline.methods.rates import WARNING
from pipeline.store import claims, subjects
from pipeline.store.database import Database

logger = logging.getLogger(__name__)
FEWEST_WAITING = 12  # about two sections
SCREENED_AT_ONCE = 30


def _level(case: Case) -> int:
    signals = (*rate_signals(case.instrument), *threshold_signals(case.instrument))
    return max((int(signal.levels[-1]) for signal in signals if len(signal.levels)), default=0)


def screen(database: Database) -> bool:
    """Of the newest upload. Returns whether to go on before any analysis."""
    with database.transaction() as connection:
        if not (ids := claims.to_screen(connection, FEWEST_WAITING, SCREENED_AT_ONCE)):
            return False
        try:
            with connection.begin_nested():
                wanted = subjects.by_ids(connection, ids)
                batch = CaseLoader(connection, wanted)
                levels = {one.id: _level(batch.case(one)) for one in wanted if one.kind == "instrument"}
        except Exception:  # its analysis will fail too, and say so
            logger.warning("Some readings could not be screened.", exc_info=True)
            return True
        raised = {own: level for own, level in levels.items() if level >= WARNING}
        for subject_id, level in raised.items():
            claims.promote(connection, subject_id, level)
        return not raised and any(claims.has_more_to_screen(connection, own) for own in batch.projects)
