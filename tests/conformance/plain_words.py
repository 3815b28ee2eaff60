"""What words and names should find. These expectations are model-labelled, not computed."""

# Name, categories, details.
PLACES = [
    ("Café Böheim", ["cafe"], {"address": "1 Mill Lane", "opening_hours": "Mo-Fr 08:00-18:00"}),
    ("Bean There", ["coffee_shop", "bakery"], {}),
    ("Tea & Talk", ["Café/Coffee/Tea"], {}),
    ("WENDY'S", ["fast_food"], {"__proto__": "text", "constructor": "text"}),
    ("Wendy’s Two", ["Fast food"], {}),
    ("Zur Straße", ["restaurant"], {}),
    ("Siam", ["thai_restaurant"], {}),
    ("すし ガ", ["sushi_restaurant"], {}),
    ("すし カ", ["Pizza"], {}),
    ("Smørrebrød Œuvre", ["Pizza/Italian"], {}),
    ("ΟΔΥΣΣΕΑΣ", ["toilets"], {}),
    ("İstanbul-Market", ["supermarket"], {}),
    ("ＦＵＬＬ　width", ["grocery"], {}),
    ("<img src=x onerror=alert(1)>", ["bar", "cafe"], {"website": "javascript:alert(1)"}),
    ("", ["bench"], {}),
    ("Boxes", ["post_box"], {}),
]
# All at one point, in the order in which an answer must give them.
TIED = [
    ("Tie", ["bank"], {}),
    ("Tie", ["bank"], {"10": "a", "9": "a"}),
    ("Tie", ["bank"], {"10": "b"}),
    ("Tie", ["bank"], {"9": "a"}),
    ("Tie", ["bank", "office"], {}),
    ("Tie", ["office"], {}),
    ("Tie \uff5e", ["bank"], {}),
    ("Tie \U0001f600", ["bank"], {}),
    ("tie", ["bank"], {}),
    ("tie", ["bank"], {}),
]
CAFES = ["Café/Coffee/Tea", "cafe", "coffee_shop"]
# With the categories listed by the source. None is an error.
WORDS = {
    "cafe": CAFES,
    " CAFE ": CAFES,
    "ｃａｆｅ": CAFES,
    "Cafés": CAFES,
    "coffee": CAFES,
    "fast food": ["Fast food", "fast_food"],
    "pizza": ["Pizza", "Pizza/Italian"],
    "restaurant": ["restaurant", "sushi_restaurant", "thai_restaurant"],
    "restaurants": ["restaurant", "sushi_restaurant", "thai_restaurant"],
    "restroom": ["toilets"],
    "grocery": ["grocery", "supermarket"],
    "bakeries": ["bakery"],
    "benches": ["bench"],
    "post boxes": ["post_box"],
    "tea": ["Café/Coffee/Tea"],
    "sushi": ["sushi_restaurant"],
    "italian": ["Pizza/Italian"],
    "zoo": None,
    "": None,
    "constructor": None,
    "__proto__": None,
}
# With none listed, a word that finds nothing is no error.
UNLISTED_WORDS = {"Cafés": CAFES, "tea": ["Café/Coffee/Tea"], "zoo": [], "__proto__": []}
# A source that sorts restaurants by their food.
CUISINE_PLACES = [("A", ["Thai"], {}), ("B", ["Pizza/Italian"], {}), ("C", ["Donuts"], {})]
CUISINE_WORDS = {"restaurant": ["Pizza/Italian", "Thai"], "donut": ["Donuts"]}
NAMES = {
    "cafe boheim": ["Café Böheim"],
    "BÖHEIM": ["Café Böheim"],
    "bo\u0308heim": ["Café Böheim"],
    "wendys": ["WENDY'S", "Wendy’s Two"],
    "strasse": ["Zur Straße"],
    "STRAẞE": ["Zur Straße"],
    "smorrebrod oeuvre": ["Smørrebrød Œuvre"],
    "οδυσσέας": ["ΟΔΥΣΣΕΑΣ"],
    "οδυς": ["ΟΔΥΣΣΕΑΣ"],
    "istanbul market": ["İstanbul-Market"],
    "full  width": ["ＦＵＬＬ　width"],
    "ガ": ["すし ガ"],
    "カ": ["すし カ"],
    "<img": ["<img src=x onerror=alert(1)>"],
    "\U0001f600": ["Tie \U0001f600"],
    "b*": [],
}
# Kinds of a category, and what only sounds like one.
KINDS = [
    *("restaurant", "thai_restaurant", "Restaurant, Bar", "restaurant_wholesale"),
    *("bar", "cocktail_bar", "bar_and_grill_restaurant", "barber", "salad_bar"),
    *("park", "national_park", "car_park", "parking", "park_and_ride"),
    *("cafe", "coffee_shop", "internet_cafe", "banks", "bank_credit_union", "food_banks"),
]
KIND_WORDS = {
    "restaurant": ["Restaurant, Bar", "bar_and_grill_restaurant", "restaurant", "thai_restaurant"],
    "bar": ["Restaurant, Bar", "bar", "bar_and_grill_restaurant", "cocktail_bar"],
    "park": ["national_park", "park"],
    "car park": ["car_park", "parking"],
    "cafe": ["cafe", "coffee_shop"],
    "bank": ["bank_credit_union", "banks"],
}
EXACT_WORDS = {"restaurant": ["restaurant"], "bar": ["bar"], "cafe": ["cafe"]}
# Name and details.
NAMED = [
    ("Wren & Finch", {}),
    ("Harbour Co-op", {}),
    ("Otter Street Pharmacy", {}),
    ("McGinty's", {}),
    ("Walmart", {}),
    ("K Market", {}),
    ("Parker Bakery", {}),
    ("مَقْهَى النُّور", {}),
    ("Haikaran kirjasto", {"other_names": "Heron Library;Hägerbiblioteket"}),
    ("Satama 2", {"brand": "OtterGas"}),
]
LOOSE_NAMES = {
    "wren and finch": ["Wren & Finch"],
    "finch wren": ["Wren & Finch"],
    "coop": ["Harbour Co-op"],
    "co op": ["Harbour Co-op"],
    "otter pharmacy": ["Otter Street Pharmacy"],
    "mcginty´s": ["McGinty's"],
    "wal mart": ["Walmart"],
    "kmarket": ["K Market"],
    "مقهي النور": ["مَقْهَى النُّور"],
    "heron library": ["Haikaran kirjasto"],
    "ottergas": ["Satama 2"],
    "otter bakery": [],
    "k bakery": [],
    "bakery ark": [],
}
EXACT_NAMES = {"otter street": ["Otter Street Pharmacy"], "otter pharmacy": [], "ottergas": []}
LINKS = {
    "https://example.org/a?b#c": True,
    "HTTP://example.org": True,
    "https://例え.example": True,
    "javascript:alert(1)": False,
    "javascript://https://example.org": False,
    "data:text/html,x": False,
    " https://example.org": False,
    "https://example.org\n": False,
    "https://example.org/a b": False,
    "https:///example.org": False,
    "https://": False,
    "https://example.org\\@other.example": False,
    'https://example.org/"x': False,
    "http\u017f://example.org": False,
    "//example.org": False,
    "example.org": False,
}
