"""Searches from one spot under the report memory: what is sent, and how likely that is.

This is the rule of `optimal/spots.py` for a user who stays at the centre of one cell, in
the form that the attacker needs: for all cells at once. A test holds the two together.
"""

import numpy as np

from nearish.common.types import Bools, Floats, Ints
from nearish.study.audit.likelihoods import Likelihoods


def sent_with_memory(
    later: Likelihoods, covered: Bools, user: int, first_report: int, drawn: Ints
) -> Ints:
    """What `user` sends for each of the reports `drawn` from `later`, after `first_report`."""
    silence = later.game.size
    remembered, sent = first_report, []
    for report in drawn.tolist():
        if report == silence:
            sent.append(silence)  # Silence is not remembered, and needs no earlier report.
            continue
        is_needed = not covered[user] and not later.serves(remembered, user)
        if remembered == silence or (is_needed and later.serves(report, user)):
            remembered = report
        sent.append(remembered)
    return np.array(sent)


def chances_with_memory(
    later: Likelihoods, covered: Bools, points: Ints, first_report: int, sent: Ints
) -> list[Floats]:
    """For each of the reports `sent`, the chance that each point sends it, given all before it.

    The attacker knows the rule. A remembered report gives way only to one that serves, and only
    if the user is uncovered and it does not serve them itself.
    """
    silence, remembered = later.game.size, first_report
    rows: dict[tuple[int, int], Floats] = {}
    table = []
    for report in sent.tolist():
        if (remembered, report) not in rows:
            rows[remembered, report] = _chance_of_next(later, covered, points, remembered, report)
        table.append(rows[remembered, report])
        if report != silence:
            remembered = report
    return table


def _chance_of_next(
    later: Likelihoods, covered: Bools, points: Ints, remembered: int, report: int
) -> Floats:
    silence = later.game.size
    if silence in (remembered, report):
        return later.chances(np.array([report]), points)[0]
    may_change = ~covered[points] & ~later.serves(remembered, points)
    if report != remembered:
        drawn = later.chances(np.array([report]), points)[0]
        return np.asarray(drawn * may_change * later.serves(report, points))
    resent = 1 - later.silent[points]
    if may_change.any():
        resent -= may_change * later.serving[points]
    return np.maximum(resent, 0)
