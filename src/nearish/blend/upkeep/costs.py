"""What keeping an area covered costs, in words for its operator."""

from bisect import bisect_left

from nearish.blend.upkeep.terms import format_expiry
from nearish.blend.warming import (
    LEAST_EARLY_EXPIRY_S,
    WarmingPlan,
    calls_needed,
    expiry_to_cover,
    plan_warming,
)
from nearish.common.rounding import round_down
from nearish.storage.budget import DAY_S


def format_share(share: float) -> str:
    """A covered share, rounded down so that only all of it is 100%."""
    return f"{round_down(100 * share, 1):g}%"


def cost_lines(plan: WarmingPlan) -> list[str]:
    """The calls that the area needs, what the budget covers, and the expiry that covers all."""
    costs, expiry = plan.costs, format_expiry(plan.expiry_s)
    needed = calls_needed(costs, plan.expiry_s)
    lines = [
        f"Covering the area takes {costs.sum():,} calls for its {len(costs):,} patches. Keeping it "
        f"covered takes a budget of {needed:,} at an expiry of {expiry}."
    ]
    if (budget := plan.budget) is None:
        return lines
    lines.append(
        f"A budget of {budget.total:,} keeps {len(plan.kept):,} patches warm, which cover "
        f"{format_share(plan.covered_share)} of the prior, and leaves "
        f"{budget.total - budget.for_warming:,} calls a day for reports."
    )
    if (enough_s := expiry_to_cover(costs, budget.total)) is None:
        lines.append("No expiry would cover all of the area on this budget.")
    else:
        lines.append(f"An expiry of {format_expiry(enough_s)} or more would cover all of the area.")
    return lines


def late_renewals(plan: WarmingPlan) -> list[str]:
    """A warning if a client that knows no keep can see warm ground lapse."""
    if plan.renews_early:
        return []
    if plan.budget is None or plan.expiry_s < LEAST_EARLY_EXPIRY_S:
        remedy = f"Use an expiry of {format_expiry(LEAST_EARLY_EXPIRY_S)} or more."
    else:
        remedy = f"A budget of {_budget_to_renew_early(plan, plan.budget.total):,} avoids that"
        remedy += ", and so does an expiry of 25h." if plan.expiry_s >= DAY_S else "."
    holds_back = plan.expiry_s >= LEAST_EARLY_EXPIRY_S and len(plan.kept) == len(plan.costs)
    harm = "gives incomplete answers there" if holds_back else "reveals its user's tile"
    return [
        "Some renewals will come less than 7 minutes before the expiry. A client of an earlier "
        f"release can then take warm ground for lapsed, and {harm}. {remedy}"
    ]


def _budget_to_renew_early(plan: WarmingPlan, present: int) -> int:
    def is_enough(budget: int) -> bool:
        other = plan_warming(plan.tiling, plan.expiry_s, budget, plan.costs, gap_s=plan.gap_s)
        return other.renews_early

    budgets = range(present, 4 * calls_needed(plan.costs, plan.expiry_s) + present)
    return budgets.start + bisect_left(budgets, True, key=is_enough)


def slow_fill(plan: WarmingPlan) -> list[str]:
    """A line if a server cannot fill its warm ground at once."""
    if plan.quick_requests >= plan.round_cost:
        return []
    return [
        f"Only the first {plan.quick_requests:,.0f} calls are made at once. The rest are spread "
        "out, so that the budget can still renew each patch in time."
    ]
