"""What keeping an area covered costs, in words for its operator."""

from nearish.blend.upkeep.terms import format_expiry
from nearish.blend.warming import WarmingPlan, calls_needed, expiry_to_cover
from nearish.common.rounding import round_down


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


def slow_fill(plan: WarmingPlan) -> list[str]:
    """A line if a server cannot fill its warm ground at once."""
    if plan.quick_requests >= plan.round_cost:
        return []
    return [
        f"Only the first {plan.quick_requests:,.0f} calls are made at once. The rest are spread "
        "out, so that the budget can still renew each patch in time."
    ]
