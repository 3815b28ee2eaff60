"""What one server process serves, worked out from its options and what the cache declares."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from nearish.blend.cache.declaration import CacheTerms, declare, declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.cache.store import drop_unused_sets
from nearish.blend.upkeep.costs import cost_lines, slow_fill
from nearish.blend.upkeep.status import overfull_warning
from nearish.blend.upkeep.terms import changes, check_budget, choose_terms, why_not_warmed
from nearish.common.text import did_you_mean
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.optimal.cache.carry_over import carry_over
from nearish.optimal.cache.store import Store
from nearish.providers.protocol import Provider, Source
from nearish.storage.budget import Budget
from nearish.storage.database import Database
from nearish.storage.ledger import Ledger, drop_old_calls
from nearish.storage.opening import DEFAULT_EXPIRY_S, check_expiry, require_provider

ServedScheme: TypeAlias = Literal["blend", "optimal"]


@dataclass(frozen=True)
class Offer:
    """What an operator asks of the cache. None leaves a choice to what the cache declares."""

    scheme: ServedScheme | None = None
    resolution: int | None = None
    expiry_s: float | None = None
    budget: int | None = None
    warm: bool = True

    def __post_init__(self) -> None:
        if self.scheme not in (None, *(schemes := get_args(ServedScheme))):
            raise InputError(
                f"A server has no such scheme. {did_you_mean(str(self.scheme), schemes)}"
            )
        check_budget(self.budget)
        if self.expiry_s is not None:
            check_expiry(self.expiry_s)


@dataclass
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
    lines: list[str] = field(default_factory=list)  # To tell the operator at the start.
    warnings: list[str] = field(default_factory=list)

    def report_budget(self) -> Budget | None:
        """What reports may spend, in either scheme."""
        if self.origin is not None:
            return self.origin.report_budget(self.origin.store.contents())
        return None if self.budget is None else Budget(self.budget)

    def purge(self) -> None:
        """Delete what has long expired. Creates the cache if there is none."""
        self.store.purge()
        now = self.ledger.clock.now()
        drop_old_calls(self.store.database, now)
        if self.origin is None:
            drop_unused_sets(self.store.database, now)
        else:
            self.origin.store.purge()

    def is_outdated(self) -> bool:
        """Whether another process has since declared other tiles than this one serves."""
        declared = declared_terms(self.store.database, self.area.grid_id)
        return (declared and declared.tiles_id) != (self.origin and self.origin.terms.tiles_id)


def open_service(
    database: Database, area: Area, provider: Provider | None, offer: Offer, *, is_own: bool = False
) -> Service:
    """The service, with its scheme declared. `is_own`: nobody named the provider."""
    declared = declared_terms(database, area.grid_id)
    if offer.scheme == "optimal" or (offer.scheme is None and declared is None):
        service = _optimal(database, area, require_provider(provider, area), offer, declared)
    elif declared is not None and is_own and _only_reads(provider, offer, declared):
        service = _with_tiles(LocalOrigin(database, area, declared, None), area, None)
        service.warnings.append(
            "The cache was warmed from places that this server was not given, so it takes no "
            "reports. Keep running nearish warm, or give --places or --provider."
        )
    else:
        service = _blend(database, area, require_provider(provider, area), offer, declared)
    if service.provider is not None and (count := carry_over(service.store, service.provider)):
        service.lines.append(f"Fetched {count:,} earlier reports again from the changed places.")
    service.purge()
    return service


def _only_reads(own: Provider | None, offer: Offer, declared: CacheTerms) -> bool:
    """Whether a server that was given no provider should hand out another source's tiles."""
    changes_terms = (offer.resolution, offer.expiry_s, offer.budget) != (None, None, None)
    return not changes_terms and (own is None or own.source.id != declared.source.id)


def _optimal(
    database: Database, area: Area, provider: Provider, offer: Offer, declared: CacheTerms | None
) -> Service:
    if offer.resolution is not None:
        raise InputError("A resolution belongs to blend. Add --scheme blend.")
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
    follows = offer.scheme is None and offer.budget is None and declared is not None
    terms = choose_terms(
        area,
        provider.source,
        declared,
        resolution=offer.resolution,
        expiry_s=offer.expiry_s,
        budget=declared.budget if follows and declared else offer.budget,
    )
    declare(database, area.grid_id, terms)
    origin = LocalOrigin(database, area, terms, provider)
    service, held = _with_tiles(origin, area, provider), origin.store.contents()
    plan, obstacle = origin.plan(held, terms.budget), why_not_warmed(provider, terms.budget)
    service.warms = offer.warm and obstacle is None
    service.warnings += changes(declared, terms) + overfull_warning(origin.tiling, held)
    service.lines += cost_lines(plan)
    if service.warms:
        service.lines += slow_fill(plan)
    elif offer.warm:
        service.warnings.append(f"{obstacle} Until then, only reports fill the cache.")
    else:
        service.lines.append("This server does not warm. Reports or nearish warm fill the cache.")
    return service


def _with_tiles(origin: LocalOrigin, area: Area, provider: Provider | None) -> Service:
    terms = origin.terms
    store = Store(origin.database, grid_id=area.grid_id, source_id=terms.source.id)
    return Service(
        area, terms.source, provider, store, origin.ledger, terms.expiry_s, terms.budget, origin
    )
