"""Adding up what was affected: by zone, by group and by kind of change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...formats.impact import MOST_RECORDED, OUTSIDE_ZONES, Impact, Total

#: The columns of an array of amounts. Those of the kinds of change follow, from kind 0.
UNCHANGED, UNOBSERVED, CHANGED = 0, 1, 2
ALL = -1


@dataclass(frozen=True)
class Entries:
    """Amounts in one unit. Only those whose zone is `ALL` count in the whole layer's total."""

    unit: str
    zones: np.ndarray
    groups: np.ndarray
    amounts: np.ndarray


def add_up(
    entries: Entries, zones: Sequence[str], groups: Sequence[str], classes: Sequence[str]
) -> list[Total]:
    """For all zones and for each, and within that for all groups and for each."""
    width, names = len(groups) + 1, [*zones, OUTSIDE_ZONES]
    cells, amounts = (entries.zones + 1) * width, entries.amounts
    parts = [cells, *([cells + entries.groups + 1] if len(groups) else [])]
    found, index = np.unique(np.concatenate(parts), return_inverse=True)
    sums = np.array([np.bincount(index, np.tile(column, len(parts))) for column in amounts.T]).T
    totals = []
    for cell, row in zip(found.tolist(), sums.round(6).tolist()):
        zone, group = (number - 1 for number in divmod(cell, width))
        by_class: dict[str, float] = {}
        for name, amount in zip(classes, row[CHANGED:]):
            if amount:
                by_class[name] = round(by_class.get(name, 0) + amount, 6)
        if any(row) or (group == ALL and zone < len(zones)):
            place = None if zone == ALL else names[zone], None if group == ALL else groups[group]
            affected = round(sum(row[CHANGED:]), 6)
            totals.append(
                Total(entries.unit, affected, row[UNCHANGED], row[UNOBSERVED], by_class, *place)
            )
    return totals


def recorded(impact: Impact, totals: Sequence[Total]) -> Impact:
    """With the totals that a page has room for."""
    own = [total for total in totals if total.unit == impact.unit]
    own.sort(key=lambda total: (-total.affected, total.zone == OUTSIDE_ZONES, -total.not_observed))
    groups = [total for total in own if total.zone is None and total.group is not None]
    zones = [total for total in own if total.zone is not None and total.group is None]
    overall = [total for total in totals if total.zone is None and total.group is None]
    return replace(
        impact,
        totals=[*overall, *groups[:MOST_RECORDED], *zones[:MOST_RECORDED]],
        groups_affected=sum(total.affected > 0 for total in groups),
        zones_affected=sum(total.affected > 0 for total in zones),
    )
