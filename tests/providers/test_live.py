"""Overpass and Geoapify, against loopback stand-ins."""

import logging
import re
import time
import traceback
from collections import Counter
from contextlib import ExitStack, closing

import h3
import pytest
from support import stand_in
from support.areas import town
from support.service import no_pauses, within
from support.stand_in import FAULTS, HTML, Answer, StandIn
from support.tiles import in_live_tiles, origin_at, published

from nearish.errors import InputError, ProviderError
from nearish.geo.geodesy import Projection
from nearish.geo.place import Place, Position
from nearish.providers import overpass
from nearish.providers.choice import is_public_overpass
from nearish.providers.geoapify import Geoapify
from nearish.providers.overpass import Overpass

__all__ = ["no_pauses"]
pytestmark = pytest.mark.usefixtures("no_pauses")

KEY = "k3y-0f-the-test"
CENTRE, PLACES = Position(48.2, 16.37), town().places
both = pytest.mark.parametrize("kind", [Overpass, Geoapify])


@pytest.fixture
def start(monkeypatch):
    """Gives a stand-in and a provider that points at it."""
    monkeypatch.setenv("GEOAPIFY_API_KEY", KEY)
    with ExitStack() as stack:

        def start(kind, places=PLACES, *, page_size=500, **options):
            answer = (
                stand_in.overpass(places)
                if kind is Overpass
                else stand_in.geoapify(places, page_size=page_size)
            )
            server = stack.enter_context(StandIn(answer))
            endpoint = f"{server.url}/{KEY}/api"  # Paid Overpass servers put a key in the path.
            return server, stack.enter_context(closing(kind(endpoint, **options)))

        yield start


def ask(provider, reach_m=400):
    return provider.nearby(lat=CENTRE.lat, lon=CENTRE.lon, reach_m=reach_m)


def is_complete(reply, places=PLACES):
    return within(reply.places, CENTRE, reply.reach_m) == within(places, CENTRE, reply.reach_m)


@both
def test_a_reply_holds_every_place_within_reach(start, kind):
    server, provider = start(kind, page_size=25)
    reply = ask(provider)
    assert (reply.reach_m, is_complete(reply)) == (400, True)
    assert "OpenStreetMap" in provider.source.attribution
    assert dict(server.requests[0].headers)["User-Agent"].startswith("nearish/")


@both
def test_the_providers_sphere_loses_no_place_at_the_rim(start, kind):
    lat, lon = Projection(Position(0, 0)).to_lat_lon(0, 49_999.9)  # Where a sphere errs most.
    rim = Place("Rim", "cafe", float(lat), float(lon))
    assert start(kind, [rim])[1].nearby(lat=0, lon=0, reach_m=50_000).places == [rim]


@both
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_retried_alike_and_then_an_error_with_no_key(start, kind, fault, caplog):
    caplog.set_level(logging.DEBUG)
    slow = fault in ("timeout", "drip")
    server, provider = start(kind, timeout_s=0.1 if slow else 20)
    server.faults += [FAULTS[fault]] * 3
    with pytest.raises(ProviderError, match=r"^\w+ at 127\.0\.0\.1:\d+ .+\. Try again") as caught:
        ask(provider)
    assert caught.value.__context__ is None
    told = [*traceback.format_exception(caught.value), caplog.text, repr(provider.source)]
    assert KEY not in "".join(told)
    if not slow:
        server.faults.append(FAULTS[fault])
        assert is_complete(ask(provider))
        assert len(set(server.requests[:5])) == 1


@both
def test_a_refusal_is_not_retried(start, kind):
    server, provider = start(kind)
    server.faults.append(Answer({"message": f"Invalid apiKey {KEY}"}, 401))
    with pytest.raises(ProviderError, match=r"HTTP 401\. Check the") as caught:
        ask(provider)
    assert (len(server.requests), KEY in str(caught.value)) == (1, False)


def test_a_missing_certificate_file_is_named_and_nothing_is_sent(start, monkeypatch, tmp_path):
    server, _ = start(Overpass)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none.pem"))
    with pytest.raises(ProviderError, match="SSL_CERT_FILE"):
        ask(Overpass(server.url.replace("http:", "https:")))
    assert server.requests == []


def test_a_proxy_that_cannot_be_used_is_never_skipped(start, monkeypatch):
    server, provider = start(Overpass)
    monkeypatch.setattr("nearish.http.endpoint.is_loopback", lambda _: False)
    monkeypatch.setenv("all_proxy", server.url.replace("http:", "gopher:"))
    with pytest.raises(ProviderError, match="through the proxy"):
        ask(provider)
    assert server.requests == []


def test_pauses_grow_and_a_long_one_is_kept_without_waiting(start, monkeypatch):
    server, provider = start(Overpass)
    pauses = []
    monkeypatch.setattr("nearish.http.endpoint.FIRST_PAUSE_S", 0.5)
    monkeypatch.setattr(time, "sleep", pauses.append)
    server.faults += [FAULTS["504"]] * 2 + [Answer(HTML, 429, (("Retry-After", "600"),))]
    for _ in range(2):
        with pytest.raises(ProviderError, match=r"Try again in \d{3} s"):
            ask(provider)
    assert (pauses, len(server.requests)) == ([0, 0.5, 1.5], 3)


def test_overpass_status_200_with_a_runtime_error_is_a_failure(start):
    server, provider = start(Overpass)
    partial = {"type": "node", "id": 1, "lat": 48.2, "lon": 16.37, "tags": {"amenity": "cafe"}}
    remark = 'runtime error: Query timed out in "query" at line 1 after 26 seconds.'
    server.faults += [Answer({"elements": [partial], "remark": remark})] * 4
    with pytest.raises(ProviderError, match="gave up"):
        ask(provider)


@pytest.mark.parametrize("cause", ["Query timed out", "Query run out of memory using 2048 MB"])
def test_overpass_asks_for_less_after_a_runtime_error_and_a_patch_is_completed(
    start, tmp_path, cause
):
    server, provider = start(Overpass)
    honest, failed = server.answer, Answer({"elements": [], "remark": f"runtime error: {cause}."})
    server.answer = lambda request: (
        failed
        if int(re.search(r"around:(\d+)", request.params["data"])[1]) > 1000
        else honest(request)
    )
    reply = ask(provider, 1200)
    assert (reply.reach_m, is_complete(reply), len(server.requests)) == (600, True, 2)
    origin = origin_at(tmp_path / "cache", town(), provider)
    origin.report(h3.latlng_to_cell(*CENTRE, 8))
    state, places = published(origin)
    assert state.live(origin.now()).sum() == 7
    assert places == in_live_tiles(PLACES, state, origin.now())


@pytest.mark.parametrize(
    ("key", "value", "wanted"),
    [
        ("amenity", "cafe", True),
        ("amenity", "restaurant;cafe", True),
        ("amenity", "bar; cafe ;pub", True),
        ("amenity", "internet_cafe", False),
        ("amenity", "cafeteria;bar", False),
        ("cuisine", "italian;pizza", True),
        ("atm", "yes", True),
    ],
)
def test_overpass_filters_match_any_value_of_a_tag(start, key, value, wanted):
    server, provider = start(Overpass, categories=["atm", "cafe", "pizza"])
    ask(provider)
    filters = re.findall(rf'\["{key}"~"([^"]*)"\]', server.requests[0].params["data"])
    assert any(re.search(each, value) for each in filters) == wanted


def test_overpass_with_categories_keeps_the_id_that_stored_caches_have():
    assert (
        Overpass("http://127.0.0.1:1/api", categories=["cafe"]).source.id
        == "overpass:127.0.0.1:1:28deb21e2430"
    )


def test_geoapify_skips_a_bad_feature_and_a_closed_place_and_loses_no_other(start):
    server, provider = start(Geoapify, page_size=20)
    honest, lost = server.answer, []

    def spoilt(request):
        features = honest(request).body["features"]
        if request.params["offset"] == "0":
            lost.extend(feature["properties"]["name"] for feature in features[:2])
            features[0]["geometry"] = None
            features[1]["properties"]["datasource"] = {"raw": {"access": "private"}}
        return Answer({"features": features})

    server.answer = spoilt
    reply = ask(provider)
    assert reply.reach_m == 400
    assert is_complete(reply, [place for place in PLACES if place.name not in lost])


@pytest.mark.parametrize(("most", "reach_m"), [(150, 200), (5, 0)])
def test_overpass_asks_for_less_when_a_reply_is_full(start, monkeypatch, most, reach_m):
    monkeypatch.setattr(overpass, "MAX_ELEMENTS", most)
    reply = ask(start(Overpass)[1])
    assert (reply.reach_m, is_complete(reply)) == (reach_m, True)


def test_overpass_categories_stay_text_in_the_query(start):
    server, provider = start(Overpass, categories=["cafe", 'a"];out;\\'])
    assert {place.category for place in ask(provider).places} == {"cafe"}
    assert r'["shop"~"(^|;) *(a\"];out;\\\\|cafe) *(;|$)"];' in server.requests[0].params["data"]
    assert provider.source.id != Overpass(server.url).source.id
    with pytest.raises(InputError, match="printable"):
        Overpass(server.url, categories=["a\nb"])


def test_geoapify_out_of_pages_reaches_as_far_as_it_got(start):
    reply = ask(start(Geoapify, page_size=20, max_pages=2)[1])
    assert (len(reply.places), is_complete(reply)) == (40, True)
    assert within(PLACES, CENTRE, reply.reach_m).total() >= 36


def test_geoapify_out_of_pages_and_unsorted_is_complete_nowhere(start):
    server, provider = start(Geoapify, page_size=20, max_pages=1)
    honest = server.answer
    server.answer = lambda request: Answer({"features": honest(request).body["features"][::-1]})
    assert ask(provider).reach_m == 0


def test_geoapify_pages_that_shift_neither_repeat_a_place_nor_hide_a_gap(start):
    server, provider = start(Geoapify, page_size=20)
    before, now = server.answer, (*PLACES, Place("Opened between pages", "cafe", 48.2, 16.37))
    after = stand_in.geoapify(now, page_size=20)
    server.answer = lambda request: (before if request.params["offset"] == "0" else after)(request)
    reply = ask(provider)
    assert (0 < reply.reach_m < 400, is_complete(reply)) == (True, True)
    assert max(Counter(reply.places).values()) == 1


def test_geoapify_fails_whole_if_a_later_page_fails(start):
    server, provider = start(Geoapify, page_size=20)
    server.faults += [None, *[FAULTS["504"]] * 3]
    with pytest.raises(ProviderError, match="504"):
        ask(provider)


def geoapify_places(start, *features, **options):
    server, provider = start(Geoapify, **options)
    page = [{"properties": {"lat": 1, "lon": 2, **facts}} for facts in features]
    server.faults += [Answer({"features": page}), Answer({"features": []})]
    return ask(provider).places


def test_geoapify_prefers_openstreetmaps_tags(start):
    raw = {"shop": "pastry;deli", "osm_type": "w", "osm_id": 7, "phone": 123, "stars": 3, "fax": 4}
    facts = {"name": 24, "categories": ["commercial.food_and_drink.bakery"], "place_id": "51ab"}
    (place,) = geoapify_places(start, facts | {"datasource": {"raw": raw}}, details=["stars"])
    assert (place, place.categories) == (("24", "pastry", 1, 2), ("pastry", "deli"))
    assert place.details == {"id": "way/7", "phone": "123", "stars": "3"}


@pytest.mark.parametrize(
    ("paths", "categories"),
    [
        ("service service.financial service.financial.atm", ("atm", "financial")),
        ("building.commercial commercial.food_and_drink.bakery", ("bakery", "food_and_drink")),
        ("catering catering.bar catering.restaurant.pizza vegan", ("bar", "restaurant")),
        ("amenity amenity.toilet wheelchair.yes", ("toilet",)),
        ("service.post.office", ("post_office", "post")),
        ("building commercial", ("commercial",)),
        ("", ("place",)),
    ],
)
def test_geoapify_without_tags_names_the_kind_of_place(start, paths, categories):
    assert geoapify_places(start, {"categories": paths.split()})[0].categories == categories


def test_geoapify_without_tags_still_gives_details(start):
    facts = {
        "categories": ["catering.restaurant.thai", "wheelchair", "wheelchair.limited"],
        "place_id": "51ab",
        "housenumber": "3",
        "street": "Elm Street",
        "city": "Midby",
        "opening_hours": "24/7",
        "contact": {"phone": "+1 555", "email": "not asked for"},
        "facilities": {"wheelchair": True},
        "website": "https://example.org",
    }
    assert geoapify_places(start, facts)[0].details == {
        "id": "51ab",
        "address": "3 Elm Street, Midby",
        "opening_hours": "24/7",
        "phone": "+1 555",
        "website": "https://example.org",
        "wheelchair": "limited",
        "cuisine": "thai",
    }


def test_overpass_gives_details_and_further_tags_only_when_named(start):
    tags = {"opening_hours": "24/7", "operator": "Ada", "stars": "3"}
    places = [Place("Heron", "bar", *CENTRE, tags, ["cafe"])]
    server, provider = start(Overpass, places, categories=["cafe"], details=["stars"])
    (place,) = ask(provider).places
    assert place.categories == ("bar", "cafe")
    assert place.details == {"id": "node/0", "opening_hours": "24/7", "stars": "3"}
    assert Overpass(server.url).source.id != Overpass(server.url, details=["stars"]).source.id


def test_overpass_answers_one_report_many_times_over(start):
    server, provider = start(Overpass)
    assert all(is_complete(ask(provider)) for _ in range(8))
    around = {request.params["data"].split(")")[0].split(",", 1)[1] for request in server.requests}
    assert around == {"48.2000000,16.3700000"}


def test_overpass_that_keeps_refusing_a_repeat_is_left_alone(start):
    server, provider = start(Overpass)
    server.faults += [Answer(stand_in.DUPLICATE)] * 9
    with pytest.raises(ProviderError, match=r"as a repeat\. Try again in 25 s"):
        ask(provider)
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("url", "public"),
    [
        ("https://overpass-api.de/api/interpreter", True),
        ("https://lz4.Overpass-API.de./api/interpreter", True),
        ("https://gall.openstreetmap.de/api/interpreter", True),
        ("http://lambert.openstreetmap.de:80/api/interpreter", True),
        ("https://my-overpass-api.de/api/interpreter", False),
        ("http://127.0.0.1/overpass-api.de", False),
    ],
)
def test_the_public_overpass_servers_are_known_by_their_host(url, public):
    assert is_public_overpass(Overpass(url)) == public  # Making a provider sends nothing.


@both
def test_two_endpoints_on_one_host_are_two_sources(kind, monkeypatch):
    monkeypatch.setenv("GEOAPIFY_API_KEY", KEY)
    paths = ("/europe", "/europe/", "/asia", "/europe?date=2020")
    ids = [kind(f"http://127.0.0.1:1{path}").source.id for path in paths]
    assert (ids[0] == ids[1], len(set(ids))) == (True, 3)


def test_a_missing_key_or_a_bad_endpoint_is_refused(monkeypatch):
    monkeypatch.delenv("GEOAPIFY_API_KEY", raising=False)
    with pytest.raises(InputError, match="GEOAPIFY_API_KEY"):
        Geoapify("http://127.0.0.1")
    for endpoint in ("", "127.0.0.1/api", "ftp://127.0.0.1", "http://127.0.0.1:99999"):
        with pytest.raises(InputError, match="needs a URL"):
            Overpass(endpoint)
