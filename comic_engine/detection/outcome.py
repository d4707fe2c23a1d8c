"""What a run found, in one or two sentences, and how far it can be trusted."""

from __future__ import annotations

from ..basics.colours import NOT_OBSERVED_KIND
from ..basics.figures import amount_text, unobserved_text
from ..basics.targets import Target
from ..errors import InputError
from ..formats.record import Outcome, Shifts
from ..grids.areas import has_ground_units
from ..methods.reliability import LOW, MEDIUM, Doubt, Reliability
from .mapping import Totals
from .scoring import Job

#: Fewer pixels than this hold too few kinds of ground to learn the relation from.
FEW_PIXELS = 5000


def outcome_of(
    job: Job, target: Target, totals: Totals, shifts: Shifts, doubts: list[Doubt]
) -> Outcome:
    valid, measured = sum(totals.histogram.pixels), has_ground_units(job.scene.layout.grid)
    if not valid:
        raise InputError("All of the area looks like cloud or shadow. Choose clearer images.")
    share = totals.changed_pixels / valid
    hectares = totals.changed_hectares if measured else None
    pixels, square_metres = totals.kind_sizes[:, NOT_OBSERVED_KIND].tolist()
    unobserved = int(pixels), round(square_metres / 1e4, 6) if measured else None
    reliability = job.model.reliability or Reliability(LOW, [], found=True)
    reliability = reliability.with_doubts([*doubts, *_doubts(valid, shifts)])
    amount = amount_text(totals.changed_pixels, hectares)
    significant = reliability.found and share > 0
    summary = f"{amount} {target.state}, {share:.1%} of the area."
    if not significant:
        unsure = reliability.grade == LOW
        summary = "Cannot tell what changed" if unsure else "No significant change was found"
        summary += f" across the scene; {amount} ({share:.2%}) may have changed." if share else "."
    return Outcome(
        summary=f"{summary}{unobserved_text(*unobserved)} Reliability: {reliability.grade}.",
        significant_change=significant,
        valid_pixels=valid,
        changed_pixels=totals.changed_pixels,
        changed_share=share,
        changed_hectares=hectares,
        reliability=reliability.grade,
        doubts=reliability.doubts,
        expected_f_measure=reliability.expected_f_measure,
        unobserved_pixels=unobserved[0],
        unobserved_hectares=unobserved[1],
    )


def _doubts(valid: int, shifts: Shifts) -> list[Doubt]:
    """Those that lie outside the fit."""
    doubts = []
    if valid < FEW_PIXELS:
        text = f"Only {valid:,} pixels were compared, too few to learn from. Choose a larger area."
        doubts.append((LOW, text))
    if any(shifts.found) and not any(shifts.removed):
        text = "The images are not aligned, so edges may show as change. Let COMIC move one."
        doubts.append((MEDIUM, text))
    return doubts
