"""Step 3: check a family's plan against its numbers, against physics and against what is stored."""

from pipeline.ingest.tables.checks import aspects, continuity, levels, others, quantities, scales, signs
from pipeline.ingest.tables.checks.draft import Clues, Draft

STEPS = (
    quantities.name_vague_columns,
    levels.doubt_levels_as_movement,
    aspects.tell_totals_from_steps,
    others.tell_heights_from_lifts,
    others.settle_rod_extensions,
    others.leave_out_changes,
    others.keep_one_of_each,
    scales.settle_units,
    continuity.doubt_restarts,
    continuity.point_out_first_levels,
    continuity.point_out_jumps,
    signs.settle_signs,
)


def checked(clues: Clues) -> Draft:
    """Where a step must ask, it goes on with the likeliest answer, so that all the questions come in one round."""
    draft = Draft(clues.family[0].columns)
    for step in STEPS:
        draft = step(draft, clues)
    return draft
