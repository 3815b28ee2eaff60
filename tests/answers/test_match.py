"""A match: a tuple of five, with details beside it."""

import copy
import json
import pickle

import pytest
from shapely.geometry import shape

from nearish import Match, Place
from nearish.answers.match import is_link, to_geojson
from nearish.geo.coordinates import check_place

FIELDS = ("Heron", "cafe", 60.17, 24.94, 12.5)
MATCH = Match(*FIELDS, details={"phone": "1"}, categories=["bar", "cafe"])


def test_details_play_no_part_in_unpacking_or_comparing():
    assert (*MATCH,) == MATCH == Match(*FIELDS) == FIELDS
    assert hash(MATCH) == hash(FIELDS)


def test_details_survive_every_copy_and_cannot_be_changed_from_outside():
    MATCH.details["phone"] = "2"
    place = check_place(Place(*FIELDS[:4], MATCH.details, MATCH.categories))
    for each in (copy.copy(MATCH), pickle.loads(pickle.dumps(MATCH)), MATCH._replace(lat=1), place):
        assert (each.details, each.categories) == ({"phone": "1"}, ("cafe", "bar"))


def test_geojson_has_the_longitude_first_and_the_credit():
    collection = json.loads(json.dumps(to_geojson([MATCH], "Made up")))
    (feature,) = collection.pop("features")
    assert collection == {"type": "FeatureCollection", "attribution": "Made up"}
    assert (shape(feature).x, shape(feature).y) == (24.94, 60.17)
    assert feature["properties"] | {"lat": 60.17, "lon": 24.94} == MATCH.to_dict()
    assert MATCH.to_dict()["categories"] == ["cafe", "bar"]


@pytest.mark.parametrize("text", ["https://example.org/a?b=ä#c", "HTTP://example.org"])
def test_a_web_address_may_be_a_link(text):
    assert is_link(text)


@pytest.mark.parametrize(
    "text",
    [
        "javascript:alert(1)//https://example.org",
        "data:text/html,x",
        "www.example.org",
        "//example.org",
        " https://example.org",
        "https://example.org\n",
        "https://",
        "https:///etc",
        "https://\\example.org",
        'https://example.org/"onclick="x',
        "httpſ://example.org",
        None,
    ],
)
def test_nothing_else_may_be_a_link(text):
    assert not is_link(text)
