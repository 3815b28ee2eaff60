"""Positions, distances and chances as people write and read them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nearish import InputError, parse_position
from nearish.geo.units import format_chance, format_distance, parse_distance, parse_duration


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("60.17,24.94", (60.17, 24.94)),
        (" 60.17, 24.94\n", (60.17, 24.94)),
        ("60.17 24.94", (60.17, 24.94)),
        ("(60.17, 24.94)", (60.17, 24.94)),
        ("60,24", (60, 24)),
        ("-33.87,151.21", (-33.87, 151.21)),
        ("−33.87, −70.6", (-33.87, -70.6)),
        ("60,17; 24,94", (60.17, 24.94)),
        ("60,17, 24,94", (60.17, 24.94)),
        ("60°10'12\"N 24°56'24\"E", (60.17, 24.94)),
        ("60°10′12″N, 24°56′24″E", (60.17, 24.94)),
        ("24°56'24''W 60°10'12''S", (-60.17, -24.94)),
        ("N 60° 10.2' E 024° 56.4'", (60.17, 24.94)),
        ("60.17° N, 24.94° E", (60.17, 24.94)),
        ("-0°30', 0°30'", (-0.5, 0.5)),
        ("geo:60.17,24.94", (60.17, 24.94)),
        ("geo:60.17,24.94,12;u=35", (60.17, 24.94)),
        ("geo:-60.17,24.94?z=15", (-60.17, 24.94)),
    ],
)
def test_positions_are_read_as_people_paste_them(text, expected):
    assert parse_position(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "cannot be read"),
        ("60.1712", "cannot be read"),
        ("60,1712,24,9412", "cannot be read"),
        ("60.1712,24.9412,7", "cannot be read"),
        ("nan,24.9412", "NaN"),
        ("151.2112,-33.8712", "swapped"),
        ("60.1712,240.9412", "longitude is out of range"),
        ("60.1712N 24.9412S", "one of E and W"),
        ("-60.1712S 24.9412E", "both a sign"),
        ("60°71'12\"N 24°56'24\"E", "minutes"),
    ],
)
def test_a_bad_position_is_explained_but_never_repeated(text, words):
    with pytest.raises(InputError, match=words) as caught:
        parse_position(text)
    assert not re.search(r"\d\.\d", str(caught.value))


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_any_position_survives_being_written(lat, lon):
    sides = f"{abs(lat):.8f}{'NS'[lat < 0]} {abs(lon):.8f}{'EW'[lon < 0]}"
    for text in (f"{lat:.8f},{lon:.8f}", sides):
        assert parse_position(text) == pytest.approx((lat, lon), abs=1e-8)


def test_quantities_carry_a_unit():
    assert [parse_distance(text) for text in ("500m", "1.2 KM", ".5mi")] == [500, 1200, 804.672]
    assert [parse_duration(text) for text in ("90s", "30min", "2d")] == [90, 1800, 172_800]
    with pytest.raises(InputError, match="no unit"):
        parse_distance("200")


@pytest.mark.parametrize(
    "text", ["", "m", "-5m", "0m", "nanm", "5 parsecs", "1,200m", "9" * 400 + "m"]
)
def test_a_bad_distance_is_refused(text):
    with pytest.raises(InputError, match="positive number with a unit"):
        parse_distance(text)


def test_figures_are_rounded_against_the_user():
    assert [format_distance(metres) for metres in (199.99, 1999.9)] == ["199 m", "1.99 km"]
    assert [format_chance(p) for p in (0.0001, 0.0811, 0.2401, 1)] == [
        "0.1%",
        "8.2%",
        "25%",
        "100%",
    ]
