"""Which detail or part of an address a column's name announces, and whether it is private."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from nearish.readers.osm_tags import OTHER_NAME_TAGS, SERVICES
from nearish.readers.values.words import PLACE_WORDS, key, keys, tokens, words_in

# By detail or part of an address, the plain names of its columns, the likeliest first.
_PLAIN_HEADERS = {
    "id": "id @id osm_id place_id fsq_place_id fsq_id stop_id station_id geonameid uuid uid",
    "address": "address addr:full full_address formatted_address freeform addresses "
    "street_address addr:street_address address1 address_line_1 line1 addr adresse anschrift "
    "adres dirección indirizzo endereço osoite адрес 住所 所在地 地址 주소 도로명주소 "
    "소재지도로명주소",
    "opening_hours": "opening_hours hours opening_times business_hours hours_of_operation "
    "station_opening_hours öffnungszeiten horaires horario aukioloajat 営業時間 营业时间 운영시간",
    "phone": "phone phones phone_number phone_no telephone telephone_number tel contact_phone "
    "telefon teléfono puhelin телефон 電話番号 電話 电话 전화번호 contact:mobile",
    "website": "website websites contact:website web_site web homepage url stop_url "
    "rental_uris.web link webseite site_web sitio_web сайт ホームページ 网址 網址 홈페이지",
    "wheelchair": "wheelchair wheelchair_accessible wheelchair_access rollstuhl",
    "cuisine": "cuisine cuisines cuisine_description cuisine_type küche",
    "other_names": " ".join(OTHER_NAME_TAGS) + " other_names other_name alt_names alternate_name "
    "alternate_names alternative_name alternative_names alias aliases aka aka_name also_known_as "
    "english_name local_name names.common names.rules.value alternates",
    "brand": "brand brand.names.primary brand.name brand_name chain chain_name marque enseigne "
    "marke marca",
    "second_line": "address2 address_line_2 line2 addr2 street2",
    "number": "housenumber addr:housenumber house_no street_number building_number building "
    "hausnummer hausnr huisnummer",
    "street": "street addr:street street_name street1 road straße strasse straat rue calle katu "
    "улица",
    "postcode": "postcode addr:postcode postal_code zip zip_code zip5 postal plz postleitzahl "
    "code_postal código_postal postinumero postnummer",
    "city": "city addr:city town locality borough boro suburb ort stadt ville commune ciudad "
    "localidad municipio comune città cidade plaats woonplaats postitoimipaikka kaupunki город",
    "state": "state addr:state province addr:province state_province state_code state_abbr",
    "region": "region st",
    "country": "addr:country country_code country",
}
_PLAIN = {
    key(header): (detail, rank)
    for detail, headers in _PLAIN_HEADERS.items()
    for rank, header in enumerate(headers.split())
}
# Words that announce a detail inside a longer header. "Web address" is a website: order counts.
_WORDS = {
    "website": keys(
        "website web url homepage www internet webseite webbplats hemsida verkkosivu kotisivu "
        "sito sitio strona сайт ホームページ ウェブ 网址 網址 网站 網站 홈페이지 누리집 موقع"
    ),
    "phone": keys(
        "phone tel telephone telefon teléfono telefone telefoon tlf puhelin телефон τηλέφωνο "
        "電話 电话 전화 연락처 هاتف טלפון โทรศัพท์"
    ),
    "opening_hours": keys(
        "hours hrs opening öffnungszeit horaire horario orari openingstijd öppettid åbningstid "
        "åpningstid aukiolo godziny часы режим 時間 时间 시간"
    ),
    "postcode": keys("postcode zip zipcode postal plz"),
    "city": keys("city town locality"),
    "state": keys("state province"),
    "address": keys(
        "address addr adresse adress anschrift adres dirección domicilio indirizzo endereço "
        "morada osoite адрес διεύθυνση 住所 所在地 地址 주소 عنوان כתובת"
    ),
    "street": keys("street"),
}
# Words beside those that change nothing of their meaning.
_NEUTRAL = PLACE_WORDS | keys(
    "address addr street physical main primary full name number no code of properties"
)
_PRIVATE = keys(
    "owner proprietor landlord tenant manager director principal administrator agent person "
    "personal private home mobile cell cellphone emergency staff employee user customer client "
    "member patient applicant licensee holder inspector author resident volunteer coordinator "
    "guardian internal direct billing mailing mail email fax tty ip "
    "inhaber eigentümer besitzer betreiber ansprechpartner leiter privat handy mobil notfall "
    "propriétaire gérant responsable directeur exploitant privé portable personnel propietario "
    "dueño titular gerente privado particular móvil celular proprietario titolare cellulare "
    "referente eigenaar beheerder ägare omistaja yhteyshenkilö właściciel владел руководител "
    "директор мобильн личный домашний 担当 代表者 管理者 所有者 責任者 携帯 自宅 個人 緊急 "
    "负责人 負責人 联系人 聯絡人 法人代表 业主 手机 手機 个人 대표자 담당자 관리자 소유자 휴대 "
    "핸드폰 자택 개인 비상 مالك"
)
# A phone, link or hours of something else than the place, and free text, which may hold anything.
_ELSEWHERE = keys(
    "source sources data metadata image images img photo picture logo icon thumbnail map maps "
    "video social socials facebook twitter instagram wikipedia wikidata licence license "
    "operator agency parent brand corporate headquarters hq previous former old happy holiday "
    "kitchen delivery peak android ios api note notes comment comments remark remarks "
    "description id ref fid created updated modified timestamp"
)
_CONTACTS = keys("contact kontakt contacto contatto")
_SHORTEST_INSIDE_A_WORD = 5
# Members of JSON objects that only group a place's own facts, as in "location.address".
_GROUPS = re.compile(
    r"(?:(?:properties|attributes|fields|location|address|addresses|contact)\.)+", re.IGNORECASE
)
_NAME_IN_A_LANGUAGE = re.compile(r"(?i)names?(?:\.common)?[:_.][a-z]{2}(?:[-_][a-z]{2,4})?")
_DAYS = {
    day: keys(names)
    for day, names in {
        "Mo": "monday mon montag lundi lunes",
        "Tu": "tuesday tue tues dienstag mardi martes",
        "We": "wednesday wed mittwoch mercredi miércoles",
        "Th": "thursday thu thur thurs donnerstag jeudi jueves",
        "Fr": "friday fri freitag vendredi viernes",
        "Sa": "saturday sat samstag samedi sábado",
        "Su": "sunday sun sonntag dimanche domingo",
    }.items()
}
_SHORT_DAYS = {key(day): day for day in _DAYS} | {"di": "Tu", "mi": "We", "do": "Th", "so": "Su"}
_BEFORE_A_SERVICE = re.compile(r"^(?:facilities|amenities|services|features|extras|has)+")
_SERVICES = {key(service): service for service in SERVICES}
_SERVICES |= dict.fromkeys(("toilet", "restroom", "restrooms", "wc"), "toilets")


class Announced(NamedTuple):
    """A detail or part of an address that a header announces."""

    detail: str
    rank: int  # 0 is the best.
    qualifiers: frozenset[str] = frozenset()  # The header's words that may change its meaning.

    @property
    def is_plain(self) -> bool:
        """Whether the header says this and nothing else."""
        return self.rank < len(_PLAIN)


@lru_cache(maxsize=4096)
def announced_by(header: str) -> tuple[Announced, ...]:
    """What the column may hold, the likeliest first. Its values must bear that out."""
    own = _ungrouped(header)
    if plain := _PLAIN.get(key(own)):
        return (Announced(*plain),)
    if _NAME_IN_A_LANGUAGE.fullmatch(own):
        return (Announced("other_names", len(_PLAIN) - 1),)
    if key(header).endswith("id") and key(header)[:-2] in PLACE_WORDS:  # As in KioskID.
        return (Announced("id", len(_PLAIN)),)
    # The tag operator:phone is not the place's phone, and a part of the hours is not the hours.
    if ":" in own.rstrip(": ") or day_of(own) or day_of(own.rpartition(".")[2]):
        return ()
    words, found = words_in(own), []
    for detail, announcing in _WORDS.items():
        if telling := _words_with(words, announcing):
            is_second = detail == "address" and key(own).endswith("2")
            rank = len(_PLAIN) + key(own).endswith(tuple("23456789"))
            others = frozenset(words - telling - _NEUTRAL)
            found.append(Announced("second_line" if is_second else detail, rank, others))
    if words & _CONTACTS and words - _CONTACTS <= _NEUTRAL - keys("name"):  # "Contact No."
        found.append(Announced("phone", len(_PLAIN) + 1))
    return tuple(found)


def _ungrouped(header: str) -> str:
    return header[group.end() :] if (group := _GROUPS.match(header)) else header


def _words_with(words: set[str], wanted: frozenset[str]) -> set[str]:
    """Those of `words` that are in `wanted`, or are compounds such as Telefonnummer, 도서관전화."""
    parts = [each for each in wanted if len(each) >= _SHORTEST_INSIDE_A_WORD or not each.isascii()]
    return {word for word in words if word in wanted or any(part in word for part in parts)}


def may_be_public(header: str, headers: Sequence[str]) -> bool:
    """Whether nothing in `header`, one of the file's `headers`, speaks against showing its column.

    It is not asked of a plain header, such as "phone".
    """
    words = words_in(header) - ({"home"} if "homepage" in key(header) else set())
    if _words_with(words, _PRIVATE) or words & _ELSEWHERE or ":" in header.rstrip(": "):
        return False
    parents = words_in(header.rpartition(".")[0])
    if _words_with(parents, _WORDS["opening_hours"]) and not is_in_list_of_hours(header):
        return False  # A part of something else's hours, such as "ticket_office.hours.holidays".
    if words & _CONTACTS:  # A shop's contact is its counter, unless the file names a person.
        return not any(words_in(each) & _CONTACTS and _is_of_a_person(each) for each in headers)
    if announced_by(header) or header not in headers[1:]:
        return True
    # A number that follows a person's name is that person's, whatever its header says.
    return not _words_with(words_in(headers[headers.index(header) - 1]), _PRIVATE)


def _is_of_a_person(header: str) -> bool:
    words = words_in(header)
    return bool(words & keys("name first last title nom nombre") or _words_with(words, _PRIVATE))


def day_of(header: str) -> str | None:
    """The one day of the week that `header` names, as OpenStreetMap shortens it."""
    words = tokens(header)
    if words and len(words[-1]) == 2 and (len(words) == 1 or is_in_list_of_hours(header)):
        return _SHORT_DAYS.get(words[-1])
    days = [day for day, names in _DAYS.items() if names.intersection(words)]
    return days[0] if len(days) == 1 else None


def is_in_list_of_hours(header: str) -> bool:
    """Whether `header` is a member of the hours, such as "hours.day" or "hours.monday.open"."""
    parent, dot, _ = _ungrouped(header).partition(".")
    found = announced_by(parent) if dot else ()
    return any(each.detail == "opening_hours" and not each.qualifiers for each in found)


def service_of(header: str) -> str | None:
    """The service, such as `atm`, of which `header` says whether the place has it."""
    return _SERVICES.get(_BEFORE_A_SERVICE.sub("", key(header)))
