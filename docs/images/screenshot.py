"""Makes the pictures: page.png of an atlas, map.png of a real search in Helsinki, and story.png.

Run: python docs/images/screenshot.py
Decoys are random, so every run gives another map.png.
"""

import io
import sys
import tempfile
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from js.browsing import at, static_host
from support.atlas_host import write_places
from support.browser import chromium, enter, map_at, settle, type_position

from nearish import Client, build_atlas, load_area

OTHERS = ((60.1662, 24.9385), (60.1655, 24.9490), (60.1768, 24.9500))


def picture_of(page):
    return Image.open(io.BytesIO(page.screenshot(animations="disabled")))


def save(picture, name):
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    small.save(Path(__file__).with_name(name), optimize=True)


def search_page():
    """On a desktop, and beside it on a phone in the dark."""
    area, pictures = load_area("helsinki"), []
    evening = datetime.now(ZoneInfo("Europe/Helsinki")).replace(hour=21, minute=30)
    with (
        tempfile.TemporaryDirectory() as folder,
        static_host(folder) as host,
        chromium() as browser,
    ):
        file = write_places(Path(folder) / "places.csv", area.places)
        build_atlas(file, out=folder, title="Near me in Helsinki", credits=area.credits)
        for width, scheme in ((1040, "light"), (375, "dark")):
            size = {"viewport": {"width": width, "height": 760}, "device_scale_factor": 1.25}
            looks = {"color_scheme": scheme, "locale": "en-FI", "is_mobile": width < 500}
            page = browser.new_page(**size, **looks, **at(60.1694, 24.9440), has_touch=width < 500)
            page.clock.set_fixed_time(evening)
            page.goto(host.url)
            page.get_by_role("button", name="Use my location").click()
            page.get_by_label("Name or category").fill("pharmacy")
            page.mouse.move(0, 0)
            page.wait_for_timeout(1000)
            pictures.append(picture_of(page))
    desktop, phone = pictures
    both = Image.new("RGB", (desktop.width + phone.width, desktop.height))
    both.paste(desktop)
    both.paste(phone, (desktop.width, 0))
    save(both, "page.png")


def the_map():
    with tempfile.TemporaryDirectory() as home, Client(home=home) as client:
        for lat, lon in OTHERS:
            client.search(lat=lat, lon=lon, within_m=200)
        with map_at(client.area, client) as url, chromium() as browser:
            page = browser.new_page(
                viewport={"width": 1400, "height": 990}, device_scale_factor=1.25
            )
            page.goto(url)
            settle(page)
            page.get_by_label("Looking for").select_option("restaurant")
            type_position(page, "60.1699, 24.9440")
            page.get_by_label("Where you are").blur()
            save(picture_of(page), "map.png")
            page.set_viewport_size({"width": 1320, "height": 800})
            enter(page, "Story")
            save(picture_of(page), "story.png")


if __name__ == "__main__":
    search_page()
    the_map()
