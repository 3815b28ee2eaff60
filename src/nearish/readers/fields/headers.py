"""What the name of a column suggests that it holds. Its values have the last word."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from nearish.readers.osm_tags import PLACE_KEYS
from nearish.readers.values.words import PLACE_WORDS, key, keys, tokens, words_in


class Hint(Enum):
    """What a header suggests. The examples are English; the word lists are not only that."""

    NAME = auto()  # name
    QUALIFIED_NAME = auto()  # stop_name, title
    DESCRIPTION = auto()  # station, description: it often stands in for a name.
    OTHER_NAME = auto()  # district_name: the place's own only in a list of districts.
    CATEGORY = auto()  # category
    QUALIFIED_CATEGORY = auto()  # fsq_category_labels
    KIND = auto()  # type
    QUALIFIED_KIND = auto()  # venue_type


_NAMES = keys(
    "name names names.primary name.text nom nombre nome naam navn namn nimi nazwa název név isim "
    "bezeichnung denominazione denominación название наименование назва όνομα dba "
    "名称 名稱 名前 名字 店名 施設名 이름 명칭 상호 상호명 시설명"
)
_LABELS = keys("title titel titre titulo titolo label libellé nam nm")
_NAME_ENDINGS = keys("name naam navn namn nimi 名 名称 名稱 명 명칭")
_DESCRIPTIONS = keys("description desc beschreibung descripción descrizione")

_CATEGORIES = keys(
    "category categories categories.primary taxonomy.primary kategorie kategorien catégorie "
    "categoría categorias kategoria kategori категория カテゴリ カテゴリー 分類 分类 类别 類別 "
    "카테고리 분류"
)
_KINDS = keys(
    "type types kind class fclass feature_code typ tyyppi art tipo tipologia soort rodzaj genre "
    "cuisine cuisine_description тип вид ジャンル 種別 種類 業種 区分 类型 類型 유형 종류 업종 구분"
)
_KIND_ENDINGS = keys("type typ ジャンル 種別 種類 業種 区分 类型 類型 유형 종류 업종 업종명 구분")
# Columns that add to the category, such as subcategory, category_2 and those of Overture.
_FURTHER_CATEGORIES = re.compile(
    r"(sub|secondary|other|additional|alternate|basic)categor(y|ies)|category\d"
    r"|(categories|taxonomy)(primary|alternates?|hierarchy)"
)

_CODES = keys("id ids uuid code codes no nr number num key url file count")
_PEOPLE = keys(
    "owner contact person user first last sur given family manager author customer employee "
    "applicant inspector 氏 姓 担当者 代表者 성 대표자 관리자"
)
_OTHER_THINGS = keys(
    "district city town county state region province country borough boro ward municipality "
    "neighborhood neighbourhood area zone street road route line network brand operator agency "
    "source sources dataset layer parent admin geometry geom osm element object link address "
    "inspection violation license licence permit payment price risk access rules common "
    "stadt bezirk gemeinde kreis straße strasse ville commune département ciudad municipio "
    "都道府県 市区町村 市町村 区 町 団体 地方公共団体 省 市 城市 縣市 시도 시군구 도로 기관"
)


def hint_of(header: str) -> Hint | None:
    """Whether, and how plainly, `header` announces names or categories."""
    whole, words = key(header), words_in(header)
    if whole in _NAMES:
        return Hint.NAME
    if whole in _CATEGORIES:
        return Hint.CATEGORY
    if whole in _KINDS:
        return Hint.KIND
    # Some languages, and some people, write the qualifier and the word as one.
    qualifiers = words | _without_ending(whole, _NAME_ENDINGS | _KIND_ENDINGS | _CATEGORIES)
    if qualifiers & (_CODES | _PEOPLE):
        return None
    is_other = bool(qualifiers & _OTHER_THINGS)
    if words & _CATEGORIES or _without_ending(whole, _CATEGORIES):
        return None if is_other else Hint.QUALIFIED_CATEGORY
    if words & _KINDS or _without_ending(whole, _KIND_ENDINGS):
        return None if is_other else Hint.QUALIFIED_KIND
    if words & (_NAMES | _LABELS) or _without_ending(whole, _NAME_ENDINGS):
        return Hint.OTHER_NAME if is_other else Hint.QUALIFIED_NAME
    if words and words <= PLACE_WORDS | _DESCRIPTIONS:
        return Hint.DESCRIPTION
    return None


def _without_ending(whole: str, endings: Iterable[str]) -> set[str]:
    return {whole.removesuffix(ending) for ending in endings if whole.endswith(ending)}


def speaks_of_places(header: str) -> bool:
    """Whether `header` has a word such as venue or station in it."""
    return not PLACE_WORDS.isdisjoint(tokens(header))


def place_tag(header: str) -> str | None:
    """The OpenStreetMap key, such as amenity, that `header` is."""
    return key(header) if key(header) in PLACE_KEYS else None


def adds_categories(header: str) -> bool:
    """Whether `header` announces categories that go with those of another column."""
    return _FURTHER_CATEGORIES.fullmatch(key(header)) is not None
