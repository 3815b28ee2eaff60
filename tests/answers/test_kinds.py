"""Kinds of a category, among names that Overture and Foursquare use. They are model-labelled."""

import pytest

from nearish.answers.vocabulary import Vocabulary

# For each word: what it must find, and what it must not.
CASES = {
    "restaurant": (
        "restaurant|thai_restaurant|bar_and_grill_restaurant|diner|bistro|BBQ Joint|Pizzeria",
        "restaurant_wholesale|restaurant_equipment_and_supply|dinner_theater|food_banks",
    ),
    "cafe": (
        "cafe|coffee_shop|hong_kong_style_cafe|Café",
        "internet_cafe|cafeteria|coffee_and_tea_supplies",
    ),
    "bar": (
        "bar|cocktail_bar|hotel_bar|dive_bar|bar_and_grill_restaurant|Tiki Bar",
        "barber|Barbershop|bartender|barre_classes|bar_crawl|milk_bar|oxygen_bar|barbecue_restaurant",
    ),
    "park": (
        "park|national_park|dog_park|memorial_park",
        "car_park|parking|park_and_rides|mobile_home_park|amusement_park|holiday_park",
    ),
    "bank": ("banks|bank_credit_union|credit_union", "food_banks|bankruptcy_law"),
    "hospital": (
        "hospital|childrens_hospital",
        "animal_hospital|emergency_pet_hospital|hospitalist|hospital_equipment_and_supplies",
    ),
    "dentist": ("dentist|cosmetic_dentist|general_dentistry", "dentistry_schools"),
    "school": ("high_school|elementary_school", "driving_school|after_school_program"),
    "hotel": ("hotel", "hotel_bar|hotel_supply_service"),
    "gym": ("gym|boxing_gym", "gymnastics_center"),
    "museum": ("museum|art_museum|childrens_museum", "music_venue"),
    "pub": ("irish_pub|gastropub", "game_publisher"),
    "grocery": ("grocery_store|asian_grocery_store|ethical_grocery", "greenhouses"),
    "atm": ("atms", "acne_treatment"),
    "gas": ("gas_station", "oil_and_gas|natural_gas_supplier|gastropub"),
}
ALL = Vocabulary(
    [name for lists in CASES.values() for each in lists for name in each.split("|")], is_whole=True
)


@pytest.mark.parametrize("word", CASES)
def test_a_word_finds_its_kinds_and_no_lookalike(word):
    kinds, lookalikes = (set(each.split("|")) for each in CASES[word])
    found = set(ALL.meant_by(word))
    assert (kinds - found, lookalikes & found) == (set(), set())


def test_an_exact_search_finds_no_kinds():
    assert ALL.meant_by("restaurant", exact=True) == ("restaurant",)
