"""The ways to ask, against the words that people type and against brute force."""

import math
import random
from decimal import Decimal

import pytest
from pyproj import Geod

from nearish import InputError, LimitError, Place, Position, places_within
from nearish.answers import vocabulary
from nearish.answers.wanted import Wanted, describe_understood

HERE = Position(40.75, -73.98)
OSM = "cafe restaurant toilets supermarket convenience grocery seafood fast_food bar pub bakery"
OVERTURE = (
    "cafe coffee_shop restaurant thai_restaurant restaurant_wholesale public_restrooms "
    "grocery_store organic_grocery_store supermarket internet_cafe pet_store"
)
GEOAPIFY = "catering.cafe catering.restaurant.pizza amenity.toilet commercial.supermarket"
CUISINES = "Café/Coffee/Tea Thai Pizza Pizza/Italian Seafood Bakery Donuts Fruits/Vegetables"


@pytest.mark.parametrize(
    ("known", "word", "meant"),
    [
        (OSM, "Cafés", "cafe"),
        (OSM, "coffee", "cafe"),
        (OSM, "restaurants", "restaurant"),
        (OSM, "restroom", "toilets"),
        (OSM, "grocery", "convenience grocery supermarket"),
        (OSM, "Bakeries", "bakery"),
        (OSM, " Fast Food", "fast_food"),
        (OSM, "fast-food", "fast_food"),
        (OSM, "bar", "bar"),
        (OVERTURE, "cafe", "cafe"),
        (OVERTURE, "Cafés", "cafe coffee_shop"),
        (OVERTURE, "coffee", "cafe coffee_shop"),
        (OVERTURE, "restaurant", "restaurant"),
        (OVERTURE, "restaurants", "restaurant thai_restaurant"),
        (OVERTURE, "restroom", "public_restrooms"),
        (OVERTURE, "groceries", "grocery_store organic_grocery_store supermarket"),
        (OVERTURE, "thai", "thai_restaurant"),
        (GEOAPIFY, "coffee", "catering.cafe"),
        (GEOAPIFY, "restaurants", "catering.restaurant.pizza"),
        (GEOAPIFY, "restroom", "amenity.toilet"),
        (GEOAPIFY, "grocery", "commercial.supermarket"),
        (CUISINES, "Cafés", "Café/Coffee/Tea"),
        (CUISINES, "coffee", "Café/Coffee/Tea"),
        (CUISINES, "tea", "Café/Coffee/Tea"),
        (CUISINES, "pizza", "Pizza"),
        (CUISINES, "restaurant", "Pizza Pizza/Italian Seafood Thai"),
        (CUISINES, "grocery", "Fruits/Vegetables"),
    ],
)
def test_an_exact_search_takes_the_first_step_that_finds_something(known, word, meant):
    wanted = Wanted.checked(word, known=known.split(), exact=True)
    places = [Place("", category, *HERE) for category in known.split()]
    assert wanted.understood() == {word: tuple(meant.split())}
    assert [match.category for match in wanted.select(places, HERE, 1)] == meant.split()


def test_with_no_list_of_categories_an_exact_word_does_not_turn_into_its_neighbours():
    places = [Place("", category, *HERE) for category in ("Pizza/Italian", "cafe")]
    fishmonger = [Place("", "seafood", *HERE)]
    wanted = Wanted.checked(["pizza", "coffee"], exact=True)
    assert [match.category for match in wanted.select(places, HERE, 1)] == ["cafe"]
    assert [line.split(".")[0] for line in wanted.doubts(places)] == [
        "No place around here has the category 'pizza'"
    ]
    assert Wanted.checked("restaurants").select(fishmonger, HERE, 1) == ()


def test_the_output_says_what_was_understood_unless_it_is_what_was_typed():
    understood = Wanted.checked(["Bar", "coffee"], known=OSM.split()).understood()
    assert describe_understood(understood) == ["Understood 'coffee' as 'cafe'."]


@pytest.mark.parametrize(
    ("typed", "name", "found"),
    [
        ("CAFE", "Café Ursula", True),
        ("café", "Cafe\u0301 Ursula", True),
        ("strasse", "Große STRAẞE", True),
        ("wendys", "WENDY’S", True),
        ("lodz", "Bar Łódź", True),
        ("istanbul", "İSTANBUL", True),
        ("οδος", "ΟΔΌΣΤΡΩΜΑ", True),
        ("st john", "St. John's", True),
        ("ｶﾌｪ", "カフェ・ツバメ", True),
        ("ツハ", "カフェ・ツバメ", False),
        ("하", "한식", False),
        (".*x", "Maxi", False),
    ],
)
def test_a_name_is_blind_to_case_and_accents_but_not_to_other_letters(typed, name, found):
    matches = Wanted.checked(name=typed).select([Place(name, "cafe", *HERE)], HERE, 1)
    assert bool(matches) == found


def test_every_way_to_ask_equals_brute_force():
    rng, geod = random.Random(0), Geod(ellps="WGS84")
    kinds, names = ["cafe", "bar", "books", "bakery"], ["Héron", "HERON bar", "Otter", ""]
    spots = [(40.75 + rng.gauss(0, 0.003), -73.98 + rng.gauss(0, 0.003)) for _ in range(60)]
    places = []
    for _ in range(200):  # More places than spots, so that there are ties.
        main, *others = rng.sample(kinds, rng.randint(1, 2))
        places.append(Place(rng.choice(names), main, *rng.choice(spots), categories=others))
    answers = 0
    for _ in range(150):
        lat, lon = rng.choice(spots)
        words, name = rng.sample(kinds, rng.randint(0, 2)), rng.choice([None, "heron"])
        within_m, nearest = rng.choice([(300, None), (300, 7), (None, 1), (None, 500)])
        expected = sorted(
            (metres, *place, place.categories)
            for place in places
            if (metres := geod.inv(lon, lat, place.lon, place.lat)[2]) <= (within_m or math.inf)
            and (not words or set(words) & set(place.categories))
            and (name is None or place.name in names[:2])
        )[:nearest]
        rng.shuffle(places)
        found = places_within(
            places, lat=lat, lon=lon, within_m=within_m, category=words, name=name, nearest=nearest
        )
        assert [(match.distance_m, *match[:4], match.categories) for match in found] == expected
        answers += len(found) > 1
    assert answers > 75


def test_a_sources_categories_are_indexed_once(monkeypatch):
    known = tuple(f"kind_{number}" for number in range(3000))
    Wanted.checked("kind_7", known=known)
    monkeypatch.delattr(vocabulary, "Vocabulary")
    for again in (known, list(known)):
        assert Wanted.checked("Kind 9", known=again).understood() == {"Kind 9": ("kind_9",)}


def test_decimals_work_wherever_floats_do():
    lat, lon = Decimal("40.75"), Decimal("-73.98")
    place = Place("Heron", "cafe", lat, lon, {"phone": "1"}, ["bar"])
    (match,) = places_within([place], lat=lat, lon=lon, within_m=Decimal(5))
    assert match == ("Heron", "cafe", 40.75, -73.98, 0)
    assert (match.details, match.categories) == ({"phone": "1"}, ("cafe", "bar"))
    for bad in (Decimal("sNaN"), Decimal("Infinity"), 10**400):
        with pytest.raises(InputError, match="NaN or infinite"):
            places_within([], lat=bad, lon=lon, within_m=5)


@pytest.mark.parametrize(
    ("asked", "error", "words"),
    [
        ({"category": ["cafe", "caffe"]}, InputError, "Unknown category 'caffe'. Did you mean"),
        ({"category": "9GG65W9V+XJ"}, InputError, r"Unknown category\. "),
        ({"category": ""}, InputError, "Unknown category"),
        ({"category": 5}, InputError, "must be text"),
        ({"category": [["cafe"]]}, InputError, "must be text"),
        ({"category": "x" * 1001}, LimitError, "1,000 characters"),
        ({"name": b"x"}, InputError, "must be text"),
        ({"name": "x" * 1001}, LimitError, "1,000 characters"),
        *[({"nearest": bad}, InputError, "whole number") for bad in (0, True, 2.0, "3")],
    ],
)
def test_a_bad_question_is_refused(asked, error, words):
    with pytest.raises(error, match=words):
        Wanted.checked(**asked, known=OSM.split())
