"""The permits of a period, for the reports that list them."""

from datetime import datetime

from api.reports.document import Sources
from api.views.blocks import Block, Notes
from api.views.permits import permit_table, unpermitted_lines
from pipeline.model.permits import StoredPermit
from pipeline.store import permits
from pipeline.store.subjects import Standing


def _as_it_stood(permit: StoredPermit, end: datetime) -> StoredPermit:
    if permit.decided_at is None or permit.decided_at > end:
        undecided = dict.fromkeys(("decided_by", "decided_at", "number", "ended_at", "reason"))
        is_over = permit.ended_at and permit.ended_at <= end
        return permit if is_over else permit.model_copy(update={"status": "requested", **undecided})
    if permit.ended_at and permit.ended_at > end:
        return permit.model_copy(update={"status": "approved", "ended_at": None, "reason": None})
    return permit


def permits_of(sources: Sources, sections: list[Standing]) -> list[StoredPermit]:
    """Those that were waiting or in force at some time in the period."""
    start, end = sources.report.start, sources.report.end
    found = permits.of_sections(sources.connection, [one.subject.id for one in sections])
    during = (one for one in found if one.requested_at <= end and not (start and one.ended_at and one.ended_at < start))
    return [_as_it_stood(one, end) for one in during]


def not_permitted(sources: Sources, sections: list[Standing]) -> list[str]:
    start = sources.report.start
    found = [(section.subject.name, one) for section in sections for one in section.summary.unpermitted or []]
    during = [(name, one) for name, one in found if not start or sources.view.day(one.time) >= sources.view.day(start)]
    return unpermitted_lines(sources.view, during)


def permit_blocks(sources: Sources, sections: list[Standing]) -> list[Block]:
    return [
        permit_table(sources.view, permits_of(sources, sections)),
        Notes(not_permitted(sources, sections), is_text=True),
    ]
