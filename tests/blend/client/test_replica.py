"""The replica follows an honest server cheaply, and stays whole whatever another one sends."""

import gzip
import json
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.areas import town
from support.origin import DAY_S, MemoryOrigin
from support.searching import anywhere, at, brute_force, found

import nearish
from nearish.answers.wanted import Wanted
from nearish.blend.client.scheme import BlendScheme
from nearish.blend.published.manifest import name_of


@pytest.fixture
def ask(city):
    """Searches at the centre, and checks that the answer is that of `places`."""

    def search(client, places=city.places):
        result = client.search(lat=48.2, lon=16.37, within_m=2500)
        assert found(result) == brute_force(places, at(city, 0, 0), 2500)
        return result

    return search


def kinds(origin):
    asked = [kind for kind, *_ in origin.requests]
    del origin.requests[:]
    return asked


def test_only_what_changed_is_downloaded(city, origin, connect, wait, ask):
    origin.hold()
    client = connect()
    ask(client)
    assert kinds(origin).count("file") > 3
    ask(client)
    ask(connect())  # Another process on the device.
    assert kinds(origin) == []
    wait(3600)
    origin.hold()
    ask(client)
    assert kinds(origin) == ["manifest"]
    wait(61)
    origin.places.append(nearish.Place("New", "cafe", 48.2, 16.37, {"phone": "1"}, ["bar"]))
    nearest = ask(client, origin.places).places[0]
    assert (nearest.details, nearest.categories) == ({"phone": "1"}, ("cafe", "bar"))
    assert kinds(origin) == ["manifest", "file"]


def test_with_the_server_down_the_replica_answers_while_it_is_live(
    origin, host, connect, wait, ask
):
    origin.hold()
    client = connect()
    ask(client)
    host.bend = lambda *_: (503, {}, b"")
    wait(0.9 * DAY_S)
    result = ask(client)
    assert (result.complete, result.sent) == (True, None)
    assert "This answer is from the replica" in result.warnings[0]
    assert ask(connect()).complete
    wait(0.1 * DAY_S)
    with pytest.raises(nearish.ServerError, match="HTTP 503"):
        ask(client)


def test_a_refused_report_is_not_followed_by_another_until_its_time(
    origin, host, connect, wait, ask
):
    origin.hold(age_s=0.8 * DAY_S)
    refusal = (429, {"Retry-After": "50"}, b'{"detail": "The budget is spent."}')
    host.bend = lambda path, *reply: refusal if "reports" in path else reply
    client = connect()
    assert "The budget is spent" in ask(client).warnings[0]
    assert ask(client).sent is None
    assert kinds(origin).count("report") == 1


def test_a_sync_survives_a_publish_in_its_middle(origin, host, connect, ask):
    origin.hold()

    def publish_anew(path, *reply):
        if "files" in path and origin.places[0].name != "Renamed":
            origin.places = [place._replace(name="Renamed") for place in origin.places]
            origin.publish()
        return reply

    host.bend = publish_anew
    renamed = [place._replace(name="Renamed") for place in origin.places]
    ask(connect(), renamed)
    assert kinds(origin).count("manifest") == 2


def test_a_stale_copy_of_the_manifest_does_not_undo_a_report(city, origin, host, connect, wait):
    stale = origin.publish()
    host.bend = lambda path, *reply: (*reply[:2], stale) if "manifest" in path else reply
    client = connect()
    wait(5)
    assert client.search(lat=48.2, lon=16.37, within_m=100).revealed
    wait(61)
    assert client.search(lat=48.2, lon=16.37, within_m=100).covered


@pytest.mark.parametrize("ahead_s", [-3 * DAY_S, 3 * DAY_S])
def test_a_wrong_clock_on_the_device_reveals_nothing(origin, connect, ask, ahead_s):
    origin.time = time.time() - ahead_s
    origin.hold()
    for _process in range(2):  # The second makes no request, so it must remember the correction.
        result = ask(connect())
        assert (result.covered, result.sent) == (True, None)
    assert kinds(origin).count("manifest") == 1


def edited(change):
    def bend(content):
        body = json.loads(content)
        change(body)
        return json.dumps(body).encode()

    return bend


MANIFESTS = {
    "cut short": lambda content: content[:-9],
    "deeply nested": lambda _: b"[" * 100_000,
    "oversized": lambda content: content + b" " * (4 << 20),
    "a newer format": edited(lambda body: body.update(format=2)),
    "no expiry": edited(lambda body: body.update(expiry_s=float("nan"))),
    "too few tiles": edited(lambda body: body["runs"].update(tiles=[3])),
    "too many tiles": edited(lambda body: body["runs"].update(tiles=[10**12])),
    "from the future": edited(lambda body: body["runs"].update(age_s=[-5])),
    "a path for a name": edited(lambda body: body["area"].update(sha256="../" * 21 + "a")),
    "a huge file": edited(lambda body: body["places"][0].update(bytes=1 << 30)),
    "a wrong size": edited(lambda body: body["places"][0].update(bytes=5)),
    "a file twice": edited(lambda body: body["places"].append(body["places"][0])),
    "places for an area": edited(lambda body: body.update(area=body["places"].pop())),
}


@pytest.mark.parametrize("fault", MANIFESTS)
def test_a_bad_manifest_is_refused_and_the_replica_stays_whole(
    origin, host, connect, wait, ask, fault
):
    origin.hold()
    client = connect()
    ask(client)
    wait(61)
    host.bend = lambda path, status, headers, body: (
        status,
        headers,
        MANIFESTS[fault](body) if "manifest" in path else body,
    )
    with pytest.raises(nearish.ServerError, match=r"damaged|limit of 4 MiB"):
        ask(client)
    host.bend = lambda *_: (503, {}, b"")
    assert ask(client).complete
    assert ask(connect()).complete
    assert "report" not in kinds(origin)


@pytest.mark.parametrize("fault", ["changed", "a bomb"])
def test_a_file_that_is_not_what_its_name_says_is_refused(origin, host, connect, ask, fault):
    origin.hold()

    def bend(path, status, headers, body):
        if b'"counts"' not in body:
            return status, headers, body
        if fault == "a bomb":
            return status, {"Content-Encoding": "gzip"}, bomb
        return status, headers, body.replace(b"Place", b"Plaza")

    bomb = gzip.compress(bytes(33 << 20), 1) if fault == "a bomb" else None
    host.bend = bend
    with pytest.raises(nearish.ServerError, match=r"does not match its name|limit of 32 MiB"):
        ask(connect())


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=20),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=250)
@given(st.data(), json_values)
def test_any_value_anywhere_in_the_files_gives_an_answer_or_a_clear_error(data, value):
    origin = MemoryOrigin(SMALL).hold(age_s=0.7 * DAY_S)
    manifest = json.loads(origin.publish())
    name = data.draw(st.sampled_from([None, manifest["area"], manifest["places"][0]]))
    body = manifest if name is None else json.loads(origin.files[name["sha256"]])
    holder, key = body, data.draw(st.sampled_from(sorted(body)))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.booleans()):
        holder = holder[key]
        key = data.draw(
            st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder)))
        )
    holder[key] = value
    if name is not None:
        content = json.dumps(body).encode()
        name.update(name_of(content)._asdict())
        origin.files[name["sha256"]] = content
    origin.publish = lambda: json.dumps(manifest).encode()
    try:
        result = BlendScheme(SMALL, origin).search(at(SMALL, 0, 0), Wanted(), 500)
    except nearish.ServerError as error:
        outcome = str(error)
    else:
        outcome = json.dumps([list(place) for place in result.places], allow_nan=False)
    assert outcome.isprintable()


SMALL = town(places=12)


def test_a_damaged_replica_on_disk_is_downloaded_again(origin, connect, ask, tmp_path):
    origin.hold()
    ask(connect())
    for path in (tmp_path / "phone").rglob("*"):
        if path.is_file():
            path.write_bytes(path.read_bytes()[:40])
            ask(connect())


def test_a_server_for_another_area_is_refused(origin, connect, ask):
    origin.area = replace(origin.area, name="elsewhere\x1b[2J", fingerprint="0")
    with pytest.raises(nearish.ServerError, match=r"elsewhere\ufffd.*differs from your 'town'"):
        ask(connect())


def test_one_client_serves_many_threads(city, origin, connect, wait):
    client = connect()

    def search(position):
        wait(20)
        result = client.search(lat=position.lat, lon=position.lon, within_m=300)
        return result.complete and found(result) == brute_force(city.places, position, 300)

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(search, anywhere(city, 24)))


def test_a_result_pickles_with_its_figures(origin, connect, ask):
    origin.hold()
    result = ask(connect())
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.to_dict()["privacy"]["covered_share"] == pytest.approx(1)
