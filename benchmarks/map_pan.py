"""Frame times while the map of New York is dragged, beside those of the page at rest.

Run: python benchmarks/map_pan.py
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.browser import DESKTOP, chromium, map_at, press, settle

from nearish import load_area

FRAMES = 240

# One mouse move a frame, from inside the page, so that the driver's delays are not counted.
FRAME_TIMES = """async ([frames, drag]) => {
    const map = document.querySelector(".map"), box = map.getBoundingClientRect(), times = [];
    const mouse = (type, turn) => map.dispatchEvent(new MouseEvent(type, {
        bubbles: true,
        clientX: box.x + box.width / 2 + 120 * Math.sin(turn),
        clientY: box.y + box.height / 2 + 120 * Math.cos(turn),
    }));
    const pane = map.querySelector(".leaflet-map-pane"), places = new Set();
    if (drag) mouse("mousedown", 0);
    for (let frame = 0; frame <= frames; frame++) {
        if (drag) mouse("mousemove", frame / 20);
        times.push(await new Promise(requestAnimationFrame));
        places.add(pane.style.transform);
    }
    if (drag) mouse("mouseup", frames / 20);
    if (drag && places.size < frames / 2) throw new Error("The map did not move.");
    return times;
}"""


def main():
    with map_at(load_area("nyc")) as url, chromium() as browser:
        page = browser.new_page(**DESKTOP)
        page.goto(url)
        settle(page)
        for _ in range(3):
            page.get_by_role("button", name="+100").click()
        settle(page)

        system = browser.new_browser_cdp_session()

        def cpu_s():
            processes = system.send("SystemInfo.getProcessInfo")["processInfo"]
            return sum(process["cpuTime"] for process in processes)

        def measure(drag):
            page.wait_for_timeout(1000)
            before = cpu_s()
            times = page.evaluate(FRAME_TIMES, [FRAMES, drag])
            return np.diff(times).mean(), (cpu_s() - before) * 1000 / FRAMES

        cases = {"at rest": measure(False), "dragged, close up": measure(True)}
        press(page, "Whole area")
        cases["dragged, whole city"] = measure(True)
    print("| map | time per frame | against rest | browser's CPU per frame |\n|---|---|---|---|")
    for name, (frame, cpu) in cases.items():
        print(f"| {name} | {frame:.1f} ms | {frame / cases['at rest'][0]:.2f} | {cpu:.1f} ms |")


if __name__ == "__main__":
    main()
