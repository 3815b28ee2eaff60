"""Names, categories and details come from the right columns, and from no others."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import files
from support.files import table, write, zipped

from nearish import InputError, LimitError, build_area, read_places
from nearish.readers.details import (
    MAX_CATEGORIES,
    MAX_DETAILS,
    MAX_KEY_LENGTH,
    MAX_VALUE_LENGTH,
    clean_details,
)
from nearish.readers.osm_tags import categories_of, details_of
from nearish.readers.values.east_asian import east_asian_encoding

NAMES = ["Blue Heron", "Maple Books", "Quiet Otter"]
KINDS = ["cafe", "books", "cafe"]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_places(write(tmp_path / "data", content), **options)


def located(columns):
    """A table of these columns, by name, with a position added to each row."""
    rows = zip(*columns.values(), strict=True)
    return table([[*columns, "lat", "lon"], *([*row, 60.17, 24.94] for row in rows)])


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("FacilityName", {"Owner Name": ["A Ltd", "B Ltd", "C Ltd"]}),
        ("STATIONNAME", {"label": ["s1", "s2", "s3"]}),
        ("store_name", {"name": ["Chain"] * 3}),
        ("title", {"name": ["101", "102", "103"]}),
        ("title", {"name": [""] * 3}),
        ("site_name", {"city_name": ["Aby", "Beby", "Ceby"], "category_name": KINDS}),
        ("name", {"name:en": ["Heron", "Maple", "Otter"], "brand": ["H", "M", "O"]}),
        ("店舗名", {"都道府県名": ["東京都", "大阪府", "京都府"]}),
        ("사업장명", {"시군구명": ["가나시", "다라시", "마바시"]}),
    ],
)
def test_names_are_found_among_columns_that_only_look_like_them(header, others, read):
    found = read(located({**others, header: NAMES}))
    assert ([place.name for place in found.places], found.warnings) == (NAMES, ())
    assert found.understood["name"] == f"column {header!r}"


@pytest.mark.parametrize(
    "columns",
    [
        {"District Name": ["Old Town"] * 3},
        {"Contact Name": ["A B", "C D", "E F"]},
        {"remarks": ["Key under mat", "Ring twice", "Dog bites"]},
        {"label": ["5", "2", "5"]},
    ],
)
def test_no_names_are_better_than_wrong_or_private_ones(columns, read):
    found = read(located(columns))
    (header,) = columns
    assert [place.name for place in found.places] == [""] * 3
    assert f"{header!r}, pass --name-column" in found.warnings[0]
    chosen = read(located(columns), name_column=header.upper())
    assert ([place.name for place in chosen.places], chosen.warnings) == (columns[header], ())


def test_a_sorted_file_is_judged_by_all_of_its_rows(read):
    names = ["Acme"] * 200 + [f"Shop number {i}" for i in range(300)]
    found = read(located({"group_name": ["North", "South"] * 250, "trade_name": names}))
    assert [place.name for place in found.places] == names


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("kind", {"category_id": ["a1", "b2", "a1"]}),
        ("Facility Type", {"type": ["Feature"] * 3}),
        ("CUISINE DESCRIPTION", {"INSPECTION TYPE": ["Cycle", "Cycle", "Initial"]}),
        ("type", {"category": ["1", "2", "1"]}),
        ("type", {"shop": ["yes", "no", "yes"], "leisure": ["0", "3", "1"]}),
        ("amenity", {"type": ["multipolygon", "site", ""]}),
        ("Amenity", {"price_category": ["low", "high", "low"]}),
    ],
)
def test_categories_are_found_among_columns_that_only_look_like_them(header, others, read):
    found = read(located({"name": NAMES, **others, header: KINDS}))
    assert [place.categories for place in found.places] == [(kind,) for kind in KINDS]
    assert (found.understood["category"], found.warnings) == (f"column {header!r}", ())


def test_codes_are_categories_only_with_a_warning_or_when_named(read):
    text = located({"name": NAMES, "category": [1, 2, 1], "trade": KINDS})
    assert "--category-column" in read(text).warnings[0]
    found = read(text, category_column="trade")
    assert ([place.category for place in found.places], found.warnings) == (KINDS, ())


@pytest.mark.parametrize(
    ("header", "cell", "categories"),
    [
        ("category", "cafe; bakery", ("cafe", "bakery")),
        ("category", "cafe|bakery|cafe", ("cafe", "bakery")),
        ("category", "Juice, Smoothies", ("Juice, Smoothies",)),
        ("categories", "cafe, bakery", ("cafe", "bakery")),
        ("category", '["cafe", "tea, loose"]', ("cafe", "tea, loose")),
        ("category", "['cafe', \"men's wear\"]", ("cafe", "men's wear")),
        ("category", "[cafe, bakery]", ("cafe", "bakery")),
        ("categories", '{"primary": "cafe", "alternate": ["bakery"]}', ("cafe", "bakery")),
        ("fsq_category_labels", "['Food > Cafe', 'Food > Bar']", ("Cafe", "Bar", "Food")),
        ("category", "[]", ("place",)),
        ("shop", "yes;books", ("shop", "books")),
        ("category", ";".join("abcdefghijklmnopqrstuvwxyz"), tuple("abcdefghijklmnop")),
    ],
)
def test_a_cell_may_hold_several_categories(header, cell, categories, read):
    places = read(located({"name": NAMES[:2], header: [cell, "books"]})).places
    assert places[0].categories == categories
    assert len(categories) <= MAX_CATEGORIES


RESTAURANT = {
    "name": "Blue Heron",
    "ID": "r7",
    "BUILDING": "12",
    "STREET": "Maple Avenue",
    "BORO": "Queens",
    "ZIPCODE": "01101",
    "Hours": "Mo-Fr 09:00-17:00",
    "Tel.": "+1 555 0100",
    "URL": "https://example.org/a?b=1",
    "wheelchair": "yes",
    "Cuisine": "thai",
    "GRADE": "A",
    "owner phone": "+1 555 0199",
}
DETAILS = {
    "id": "r7",
    "address": "12 Maple Avenue, Queens, 01101",
    "opening_hours": "Mo-Fr 09:00-17:00",
    "phone": "+1 555 0100",
    "website": "https://example.org/a?b=1",
    "wheelchair": "yes",
    "cuisine": "thai",
}
ROW = {**RESTAURANT, "lat": 60.17, "lon": 24.94}
POINT = {"type": "Point", "coordinates": [24.94, 60.17]}


@pytest.mark.parametrize(
    "content",
    [
        table([ROW.keys(), ROW.values()]),
        json.dumps([ROW]),
        json.dumps({"type": "Feature", "geometry": POINT, "properties": RESTAURANT}),
        files.workbook(Places=[list(ROW), list(ROW.values())]),
    ],
    ids=["csv", "json", "geojson", "xlsx"],
)
def test_only_the_default_details_are_kept_until_others_are_named(content, read):
    assert read(content).places[0].details == DETAILS
    found = read(content, details=["grade", "phone=Owner Phone"])
    assert found.places[0].details == DETAILS | {"grade": "A", "phone": "+1 555 0199"}
    assert "grade ('GRADE')" in found.understood["details"]


def test_a_column_that_only_has_the_name_of_a_detail_is_left_out(read):
    columns = {"name": NAMES, "Hours": [8, 12, 8], "Web": ["Y", "N", "Y"], "ID": [1, 1, 1]}
    found = read(located(columns | {"Address": ["a@example.org"] * 3, "city": ["Aby"] * 3}))
    assert [place.details for place in found.places] == [{}] * 3


def test_each_row_takes_a_detail_from_whichever_column_has_it(read):
    columns = {"name": NAMES, "phone": ["555 01", "N/A", ""], "contact:phone": ["", "555 02", ""]}
    phones = [place.details.get("phone") for place in read(located(columns)).places]
    assert phones == ["555 01", "555 02", None]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"name_column": "nmae"}, InputError, "--name-column. Did you mean 'name'"),
        ({"category_column": "x"}, InputError, "--category-column"),
        ({"details": ["grade"]}, InputError, "no column 'grade' for --details"),
        ({"details": [f"c{i}" for i in range(30)]}, LimitError, "limit of 17"),
        ({"details": [5]}, InputError, "list of column names"),
        ({"lat_column": "lat"}, InputError, "both"),
        ({"name_colum": "name"}, InputError, "Did you mean 'name_column'"),
        ({"encoding": 5}, InputError, "must be text"),
    ],
)
def test_a_wrong_option_is_refused(options, error, message, read):
    with pytest.raises(error, match=message):
        read(files.table(), **options)


TEXTS = st.text("aé \0\n\x1b\x9b\u202e", max_size=4) | st.sampled_from(["x" * 65, "x " * 300])


@given(st.dictionaries(TEXTS, TEXTS | st.integers()))
def test_cleaned_details_are_within_the_limits_and_inert(details):
    cleaned = clean_details(details | {f"key {i}": "value" for i in range(len(details) * 6)})
    assert clean_details(cleaned) == cleaned
    assert len(cleaned) <= MAX_DETAILS
    for key, value in cleaned.items():
        assert 0 < len(key) <= MAX_KEY_LENGTH
        assert 0 < len(value) <= MAX_VALUE_LENGTH
        assert not set(key + value) & set("\0\n\x1b\x9b\u202e")


def test_a_long_link_is_dropped_and_other_long_text_is_cut():
    long = "https://example.org/" + "a" * MAX_VALUE_LENGTH
    assert clean_details({"website": long, "note": long}) == {"note": long[:499] + "…"}


TAGS = {
    "amenity": "cafe;bar",
    "shop": "books",
    "name": "Haikara",
    "name:en": "Heron",
    "addr:street": "Vaahterakatu",
    "addr:housenumber": "3 B",
    "addr:postcode": "00100",
    "addr:city": "Helsinki",
    "contact:phone": "+358 555",
    "email": "a@example.org",
    "level": "2",
}


def test_openstreetmap_tags_give_details_and_every_category():
    assert categories_of(TAGS) == ("cafe", "bar", "books")
    assert details_of(TAGS) == {
        "address": "Vaahterakatu 3 B, 00100 Helsinki",
        "phone": "+358 555",
        "other_names": "Heron",
    }


@pytest.mark.parametrize("form", ["json", "xml", "pbf", "centre"])
def test_every_openstreetmap_format_gives_the_same_details(form, read, tmp_path):
    tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in TAGS.items())
    box = '<bounds minlat="60.1" minlon="24.9" maxlat="60.2" maxlon="25"/>'
    node = '<node id="1" lat="60.17" lon="24.94"/>'
    xml = f'<osm version="0.6">{box}{node}<way id="7"><nd ref="1"/>{tags}</way></osm>'
    way = {"type": "way", "id": 7, "center": {"lat": 60.17, "lon": 24.94}, "tags": TAGS}
    bounds = {"minlat": 60.1, "minlon": 24.9, "maxlat": 60.2, "maxlon": 25}
    content = {
        "json": json.dumps({"bounds": bounds, "elements": [way]}),
        "xml": xml,
        "pbf": files.write_pbf(tmp_path / "a.osm.pbf", xml).read_bytes(),
        "centre": xml.replace(node, "").replace("<nd", '<center lat="60.17" lon="24.94"/><nd'),
    }[form]
    found = read(content, name_column="name:en", details=["floor=level", "levle"])
    (place,) = found.places
    assert (place, place.categories) == (("Heron", "cafe", 60.17, 24.94), ("cafe", "bar", "books"))
    assert place.details == details_of(TAGS) | {
        "id": "way/7",
        "floor": "2",
        "other_names": "Haikara",
    }
    assert found.extent == pytest.approx((60.1, 24.9, 60.2, 25))
    assert ["'levle'" in line for line in found.warnings] == [True]


def test_gtfs_codes_become_words_and_paths_inside_a_station_are_left_out(read):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,wheelchair_boarding\n"
        "S,Central,60.17,24.94,1,,1\nP1,Platform 1,60.17,24.94,0,S,0\n"
        "E,Stairs,60.17,24.94,2,S,2\nN,,,,3,S,\nB,Bus stop,60.18,24.95,,,\n"
    )
    found = read(zipped({"feed/stops.txt": stops, "feed/locations.geojson": "{}"}))
    assert [(p.category, p.details.get("wheelchair")) for p in found.places] == [
        ("station", "yes"),
        ("stop", "yes"),
        ("entrance", "no"),
        ("stop", None),
    ]
    assert found.warnings == ("data: skipped line 5: a path inside a station.",)
    resaved = read(stops.upper().replace(",1,", ",1.0,").replace("_", " "))
    assert [p.category for p in resaved.places] == [p.category for p in found.places]


def test_gbfs_3_names_are_in_their_first_language_and_its_other_files_are_refused(read):
    name = [{"text": "Haikara", "language": "fi"}, {"text": "Heron", "language": "en"}]
    station = {"station_id": "a", "name": name, "lat": 60.17, "lon": 24.94, "address": "1 Quay"}
    (place,) = read(json.dumps({"ttl": 0, "data": {"stations": [station]}})).places
    assert (place.name, place.details) == ("Haikara", {"id": "a", "address": "1 Quay"})
    feeds = {"feeds": [{"name": "station_information", "url": "https://example.invalid/"}]}
    for data in (feeds, {"en": feeds}, {"stations": [{"num_docks_available": 3}]}):
        with pytest.raises(InputError, match=r"station_information\.json"):
            read(json.dumps({"ttl": 0, "data": data}))


@pytest.mark.parametrize(
    ("header", "rows", "chosen"),
    [
        ("X,Y,XCOORD,YCOORD", ["24.94,60.17,385700,6672100"], "'Y'"),
        ("XCOORD,YCOORD,X,Y", [",,24.94,60.17"], "'Y'"),
        ("XCOORD,YCOORD,X,Y", [",,24.94,60.17", "24.95,60.18,24.95001,60.18"], "'Y'"),
        ("X,Y,XCOORD,YCOORD", ["24.94,60.17,24.94,60.17"] * 200 + ["24.94,60.17,25,60"], None),
    ],
    ids=["a national grid", "empty", "partly empty", "differing far down"],
)
def test_a_second_pair_of_columns_is_passed_over_unless_it_disagrees(header, rows, chosen, read):
    text = "\n".join([header, *rows])
    if chosen is None:
        with pytest.raises(InputError, match="several columns"):
            read(text)
    else:
        assert read(text).understood["position"].startswith(f"column {chosen}")


EAST_ASIAN = {
    "cp932": "東京駅 新宿御苑 上野動物園 渋谷区立図書館 みどり公園 中央病院 喫茶ひまわり ﾗｰﾒﾝ太郎",
    "euc_jp": "東京駅 新宿御苑 上野動物園 渋谷区立図書館 みどり公園 中央病院 喫茶ひまわり 浅草寺",
    "gbk": "北京大学 人民公园 上海图书馆 中国银行 第一医院 新华书店 火车站 深圳湾体育中心",
    "big5": "臺北車站 中正紀念堂 大安森林公園 高雄市立圖書館 台灣銀行 龍山寺 淡水老街 美術館",
    "euc_kr": "서울역 푸른도서관 남산공원 국립중앙박물관 한강시민공원 부산시청 중앙병원 경복궁",
}


@pytest.mark.parametrize("encoding", EAST_ASIAN)
def test_an_east_asian_encoding_is_told_from_the_others(encoding, read):
    rng = random.Random(0)
    for _ in range(5):
        names = rng.sample(EAST_ASIAN[encoding].split(), 7)
        text = located({"name": names})
        assert [place.name for place in read(text.encode(encoding)).places] == names


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "Кафе Парк Банк Аптека Школа Театр Музей Библиотека"),
        ("koi8_r", "Кафе Парк Банк Аптека Стол Мост Вокзал Библиотека"),
        ("cp874", "ร้านกาแฟ โรงพยาบาล ตลาดน้ำ สถานีรถไฟ โรงเรียน สวนสาธารณะ"),
        ("cp850", "Köln Düsseldorf Gießen Mönchengladbach Lübeck Görlitz Förde Kröv Böblingen"),
    ],
)
def test_an_alphabet_is_not_taken_for_an_east_asian_encoding(encoding, text):
    assert east_asian_encoding(text.encode(encoding)) is None


def test_chinese_that_happens_to_be_mostly_valid_utf8_is_not_read_as_that(read):
    names = ["山水路小学", "平原医院", "园艺站"]
    assert [p.name for p in read(located({"name": names}).encode("gbk")).places] == names


def test_a_header_that_is_not_understood_mentions_a_guessed_encoding(read):
    with pytest.raises(InputError, match=r"cp932.*--encoding"):
        read("なまえ,たて,よこ\nさくらこうえん,60.1,24.9\n".encode("cp932"))


def test_the_options_for_places_go_to_the_places_beside_a_prior(tmp_path):
    prior = write(tmp_path / "prior.csv", "a,b\n60.17,24.94\n")
    places = write(tmp_path / "places.csv", located({"who": NAMES, "stars": [3, 4, 5]}))
    options = {"name_column": "who", "details": ["stars"]}
    built = build_area(prior, lat_column="a", lon_column="b", places=places, **options)
    assert (built.area.places[0].name, built.area.places[0].details) == (NAMES[0], {"stars": "3"})
    assert built.understood["name"] == "column 'who'"
    with pytest.raises(InputError, match="--places"):
        build_area(places, **options)


def test_names_with_digits_are_words_and_hexadecimal_ids_are_not(read):
    names = ["7-Eleven", "24Fitness", "Studio54"]
    found = read(located({"label": ["4bfadec1", "5cafebad", "6deadbee"], "shop_name": names}))
    assert [place.name for place in found.places] == names


def test_half_a_surrogate_pair_reaches_neither_a_place_nor_the_geometry_parser(read):
    node = {"type": "node", "lat": 1, "lon": 2, "tags": {"shop": "a\ud800", "phone": "1\ud800"}}
    (place,) = read(json.dumps({"elements": [node]})).places
    assert (place.category, place.details) == ("a\ufffd", {"phone": "1\ufffd"})
    found = read(json.dumps([{"wkt": "POINT (1 2)"}, {"wkt": "POINT (\ud800 2)"}]))
    assert "object 2: no readable position" in found.warnings[-1]


def test_the_holiday_hours_of_a_ticket_office_are_not_the_stations_hours(tmp_path):
    office = {"ticketOfficeOpeningHours": {"Mo": "06:00-20:00", "holidays": "09:00-12:00"}}
    rows = [{"name": f"Stop {n}", "lat": 50.1, "lon": 8.1 + n, "station": office} for n in range(3)]
    (tmp_path / "stops.json").write_text(json.dumps(rows))
    assert [dict(p.details) for p in read_places(tmp_path / "stops.json").places] == [{}] * 3
