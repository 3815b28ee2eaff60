"""What an audit comes to: both cases, each with its worst figure beside its best, and advice."""

from typing import NamedTuple

from nearish.common.rounding import round_up
from nearish.game.schemes.catalogue import SCHEMES
from nearish.study.audit.result import Audit, Leak, SchemeAudit
from nearish.study.audit.wording import (
    coverage,
    metres,
    percent,
    sampled_error,
    sampled_rate,
    warming_cost,
)
from nearish.study.blend_cache import BLEND, BLEND_WARM


class Headline(NamedTuple):
    """A figure, and the words that say what it is."""

    figure: str
    meaning: str


class Finding(NamedTuple):
    """One scheme in one case."""

    scheme: str
    best: Headline
    worst: Headline


class Advice(NamedTuple):
    """When to use a scheme, and what this audit measured for it."""

    rule: str
    reason: str


def leading_schemes(audit: Audit) -> list[str]:
    """The schemes meant for use, and the caller's own. With only baselines, the best of those."""
    leading = [name for name in audit.schemes if name == "optimal" or name not in SCHEMES]
    return leading or [max(audit.schemes, key=lambda name: audit.schemes[name].expected_error_m)]


def after_one_search(audit: Audit) -> list[Finding]:
    """The expected error, which flatters, beside the hit rate, which does not."""
    findings = []
    for name in leading_schemes(audit):
        scheme = audit.schemes[name]
        best = Headline(metres(scheme.expected_error_m), "is the attacker's error, on average.")
        found = f"of users are placed within {metres(audit.hit_radius_m)}. {_uncovered(scheme)}"
        findings.append(Finding(name, best, Headline(percent(scheme.hit_rate), found)))
    return findings


def after_many_weeks(audit: Audit) -> list[Finding]:
    """The longest run of linked searches: if the cache stays as it is, and if it lapses."""

    def headline(leak: Leak, condition: str) -> Headline:
        return Headline(
            sampled_rate(leak.hit_rate, leak.hit_rate_margin),
            f"are placed within {metres(audit.hit_radius_m)} {condition}. "
            f"The error is {sampled_error(leak)}.",
        )

    findings = []
    for name in leading_schemes(audit):
        scheme = audit.schemes[name]
        longest = scheme.linked[-1]
        kept_warm = name == BLEND_WARM and scheme.tile_cache is not None
        lapse = "as long as the server keeps it warm" if kept_warm else "once the cache has lapsed"
        best = headline(longest.cache_unchanged, "if the cache stays as it is")
        findings.append(Finding(name, best, headline(longest.with_memory, lapse)))
    return findings


def advice(audit: Audit) -> list[Advice]:
    """Which scheme to use when."""
    return [
        Advice(f"For an app, use {BLEND} with a warm cache.", _for_blend(audit)),
        Advice("Use optimal where searches cannot be linked.", _for_optimal(audit)),
    ]


def _uncovered(scheme: SchemeAudit) -> str:
    if scheme.uncovered_error_m is None:
        return "Everybody is covered."
    if scheme.covered_error_m is None:
        return "Nobody is covered."
    covered, error = coverage(scheme.covered_share), metres(scheme.uncovered_error_m)
    return f"The cache covers {covered}; for the rest the error is {error}."


def _for_blend(audit: Audit) -> str:
    linked = "People come back, and a server can link their searches by address."
    if audit.blend is None:
        return f"{linked} This audit did not score {BLEND}."
    return (
        f"{linked} While the whole area is covered, no number of searches tells where in it they "
        f"are. Here that takes {warming_cost(audit.blend)}, "
        "and more if the provider cuts replies short. If warming stops for longer than the keep, "
        "the cache lapses, and a search gives away its tile."
    )


def _for_optimal(audit: Audit) -> str:
    if (optimal := audit.schemes.get("optimal")) is None:
        return "This audit did not score it."
    sentences = ["It needs no server, and its figures for one search are certified."]
    if audit.upper_bound_m is not None:
        sentences.append(
            "With this cache, no scheme that keeps the service limit can pass an error of "
            f"{round_up(audit.upper_bound_m):,.0f} m."
        )
    lapsed = optimal.linked[-1].with_memory
    sentences.append(
        f"But if searches are linked, one lapse of the cache leaves {sampled_error(lapsed)}."
    )
    return " ".join(sentences)
