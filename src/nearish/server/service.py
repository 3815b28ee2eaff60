"""What one server process serves, worked out from its options and what the cache declares."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

from nearish.blend.cache.declaration import CacheTerms, declare, declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.cache.store import drop_unused_sets
from nearish.blend.upkeep.costs import cost_lines, late_renewals, slow_fill
from nearish.blend.upkeep.declaring import declare_origin
from nearish.blend.upkeep.status import overfull_warning
from nearish.blend.upkeep.terms import (
    AskedTerms,
    changes,
    choose_terms,
    no_keep_warning,
    why_not_warmed,
)
from nearish.blend.warming import FILLS_PER_REPORT
from nearish.common.text import did_you_mean
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.optimal.cache.carry_over import carry_over
from nearish.optimal.cache.store import Store
from nearish.providers.choice import is_public_overpass
from nearish.providers.pace import check_rate
from nearish.providers.protocol import Provider, Source
from nearish.storage.budget import Budget
from nearish.storage.database import Database
from nearish.storage.ledger import Ledger, drop_old_calls
from nearish.storage.opening import DEFAULT_EXPIRY_S, require_provider

ServedScheme: TypeAlias = Literal["blend", "optimal"]


@dataclass(frozen=True, kw_only=True)
class Offer(AskedTerms):
    """What an operator asks of the cache. None leaves a choice to what the cache declares."""

    scheme: ServedScheme | None = None
    warm: bool = True
    provider_rate: float | None = None

    def __post_init__(self) -> None:
        if self.scheme not in (None, *(schemes := get_args(ServedScheme))):
            raise InputError(
                f"A server has no such scheme. {did_you_mean(str(self.scheme), schemes)}"
            )
        super().__post_init__()
        check_rate(self.provider_rate)


@dataclass(eq=False)
class Service:
    """Entries for `optimal`, always, and tiles too if `origin` is there."""

    area: Area
    source: Source
    provider: Provider | None  # None if it only hands out what another process fetches.
    store: Store
    ledger: Ledger
    expiry_s: float
    budget: int | None
    origin: LocalOrigin | None = None
    warms: bool = False
    fills: bool = False  # It fetches some missing ground after each report.
    lines: list[str] = field(default_factory=list)  # To tell the operator at the start.
    warnings: list[str] = field(default_factory=list)

    def report_budget(self) -> Budget | None:
        """What reports may spend, in either scheme."""
        if self.origin is not None:
            return self.origin.report_budget(self.origin.store.contents())
        return None if self.budget is None else Budget(self.budget)

    def left_for_reports(self) -> int | None:
        """How many requests reports may still cause; None for no limit."""
        if (budget := self.report_budget()) is None:
            return None
        return budget.left_for_reports(self.ledger.calls(), self.ledger.clock.now())

    def purge(self) -> None:
        """Delete what has long expired. Creates the cache if there is none."""
        self.store.purge()
        now = self.ledger.clock.now()
        drop_old_calls(self.store.database, now)
        if self.origin is None:
            drop_unused_sets(self.store.database, now)
        else:
            self.origin.store.purge()


def open_service(
    database: Database, area: Area, provider: Provider | None, offer: Offer, *, is_own: bool = False
) -> Service:
    """The service, with its scheme declared. `is_own`: nobody named the provider."""
    declared = declared_terms(database, area.grid_id)
    if offer.scheme == "optimal" or (offer.scheme is None and declared is None):
        service = _optimal(database, area, require_provider(provider, area), offer, declared)
    elif declared is not None and is_own and _only_reads(provider, offer, declared):
        service = _reader(database, area, declared)
    else:
        service = _blend(database, area, require_provider(provider, area), offer, declared)
        assert service.origin is not None
        declare_origin(service.origin, area, declared)
        service.warnings[:0] = changes(declared, service.origin.terms)
    if service.provider is not None and (count := carry_over(service.store, service.provider)):
        service.lines.append(f"Fetched {count:,} earlier reports again from the changed places.")
    service.purge()
    return service


def follow_declaration(
    database: Database,
    area: Area,
    provider: Provider | None,
    offer: Offer,
    declared: CacheTerms,
    *,
    is_own: bool,
) -> Service | None:
    """The service for terms that another process has declared; None if its options forbid that."""
    if provider is not None and provider.source.id == declared.source.id:
        return _blend(database, area, provider, offer, declared)
    if is_own and _only_reads(provider, offer, declared):
        return _reader(database, area, declared)
    return None


def _only_reads(own: Provider | None, offer: Offer, declared: CacheTerms) -> bool:
    """Whether a server that was given no provider should hand out another source's tiles."""
    return not offer.names_any and (own is None or own.source.id != declared.source.id)


def _reader(database: Database, area: Area, declared: CacheTerms) -> Service:
    service = _with_tiles(LocalOrigin(database, area, declared, None), area)
    service.warnings += [
        "The cache was warmed from places that this server was not given, so it takes no "
        "reports. Keep running nearish warm, or give --places or --provider.",
        *no_keep_warning(declared),
    ]
    return service


def _optimal(
    database: Database, area: Area, provider: Provider, offer: Offer, declared: CacheTerms | None
) -> Service:
    for name in ("resolution", "keep_s", "provider_rate"):
        if getattr(offer, name) is not None:
            flag = name.removesuffix("_s").replace("_", "-")
            raise InputError(f"--{flag} belongs to blend. Add --scheme blend.")
    store = Store(database, grid_id=area.grid_id, source_id=provider.source.id)
    ledger, expiry_s = Ledger(database, store.space), offer.expiry_s or DEFAULT_EXPIRY_S
    service = Service(area, provider.source, provider, store, ledger, expiry_s, offer.budget)
    if declared is not None:
        declare(database, area.grid_id, None)
        service.warnings.append("The cache declared blend, and now goes back to optimal.")
    return service


def _blend(
    database: Database, area: Area, provider: Provider, offer: Offer, declared: CacheTerms | None
) -> Service:
    if offer.scheme is None and offer.budget is None and declared is not None:
        offer = replace(offer, budget=declared.budget)
    terms = choose_terms(area, provider.source, declared, offer)
    origin = LocalOrigin(database, area, terms, provider, provider_rate=offer.provider_rate)
    service, held = _with_tiles(origin, area), origin.store.contents()
    plan, obstacle = origin.plan(held, terms.budget), why_not_warmed(provider, terms.budget)
    service.warms = offer.warm and obstacle is None
    service.warnings += no_keep_warning(terms) + overfull_warning(origin.tiling, held)
    service.lines += cost_lines(plan)
    if service.warms:
        service.lines += slow_fill(plan)
        service.warnings += late_renewals(plan)
    elif offer.warm:
        service.fills = not is_public_overpass(provider)
        more = f", each with up to {FILLS_PER_REPORT} missing patches" if service.fills else ""
        service.warnings.append(f"{obstacle} Until then, only reports fill the cache{more}.")
    else:
        service.lines.append("This server does not warm. Reports or nearish warm fill the cache.")
    return service


def _with_tiles(origin: LocalOrigin, area: Area) -> Service:
    terms, provider = origin.terms, origin.provider
    store = Store(origin.database, grid_id=area.grid_id, source_id=terms.source.id)
    return Service(
        area, terms.source, provider, store, origin.ledger, terms.expiry_s, terms.budget, origin
    )
