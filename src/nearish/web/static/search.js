// The real search. Only a click or a submitted form sends a decoy; a new category sends nothing.
import { announce, byId, counted, make, showNotes, tableRow } from "./dom.js";
import { position, question } from "./form.js";
import { queue } from "./work.js";

const FIRST_PLACES = 5;
const MORE_PLACES = 200;
const LEAST_SHARE = 0.3; // Of the map, for the places to be told apart.

export class Search {
  #area;
  #pane;
  #result = null;
  #categories = [];
  #listed = FIRST_PLACES;

  constructor(area, pane) {
    this.#area = area;
    this.#pane = pane;
    byId("no-places").hidden = area.has_places;
    byId("welcome").hidden = !area.has_places;
    if (!area.has_places) byId("question").classList.add("sandbox-only");
    byId("category").addEventListener("change", () => {
      this.#listed = FIRST_PLACES;
      if (this.#result) announce(this.#showPlaces());
    });
    byId("more").addEventListener("click", () => {
      const firstNew = this.#listed;
      this.#listed += MORE_PLACES;
      this.#showPlaces();
      byId("places").children[firstNew].firstChild.focus(); // This button may be gone now.
    });
  }

  enter() {
    // The sandbox's made-up position must not become a real search by a slip.
    position.value = this.#result?.you.text ?? "";
    if (this.#result) this.#show();
    if (this.#area.has_places) queue((ask) => this.#showCache(ask, question()));
  }

  ask(at) {
    if (!this.#area.has_places) return;
    const asked = question(at);
    queue(async (ask) => {
      byId("answer").classList.add("stale");
      try {
        this.#result = await ask("api/search", asked);
      } finally {
        byId("answer").classList.remove("stale");
      }
      this.#listed = FIRST_PLACES;
      position.value = this.#result.you.text;
      this.#show();
      await this.#showCache(ask, asked);
    });
  }

  async #showCache(ask, asked) {
    const { coverage, categories } = await ask("api/cache", { ...asked, at: this.#area.middle });
    this.#pane.setCoverage(coverage);
    this.#categories = categories;
    this.#offerCategories();
  }

  #offerCategories() {
    const select = byId("category");
    const chosen = select.value;
    const counts = new Map();
    for (const { category } of this.#result?.places ?? []) {
      counts.set(category, (counts.get(category) ?? 0) + 1);
    }
    const names = [...new Set([...this.#categories, ...counts.keys(), chosen])].filter(Boolean);
    const options = names
      .sort()
      .map((name) => new Option(counts.has(name) ? `${name} (${counts.get(name)})` : name, name));
    select.replaceChildren(select.options[0], ...options);
    select.value = chosen;
  }

  #show() {
    const result = this.#result;
    const { sent, attacker } = result;
    byId("welcome").hidden = true;
    byId("answer").hidden = false;
    byId("sent").textContent = `Sent: a decoy ${sent.away} from you`;
    byId("sent-why").textContent = whySent(result);
    byId("miss").textContent = attacker.miss
      ? `The attacker's best guess is ${attacker.miss} off`
      : "The attacker's view";
    byId("attacker-note").hidden = !attacker.note;
    byId("attacker-note").textContent = attacker.note ?? "";
    byId("figures").tBodies[0].replaceChildren(...result.figures.map((row) => tableRow(...row)));
    const credits = this.#area.credits.join("; ");
    byId("credits").textContent = [...new Set([credits, result.attribution])].filter(Boolean).join("; ");
    showNotes(result.notes);
    this.#pane.showSearch(result);
    this.#pane.reveal([result], LEAST_SHARE);
    this.#offerCategories();
    announce([this.#showPlaces(), byId("sent").textContent, byId("miss").textContent].join(". "));
  }

  /** Returns the heading. */
  #showPlaces() {
    const { places: all, within, within_m: radius, you } = this.#result;
    const category = byId("category").value;
    const places = all.filter((place) => !category || place.category === category);
    const namers = this.#pane.showPlaces(places);
    const items = places.slice(0, this.#listed).map((place, index) => {
      const button = make(
        "button",
        "",
        make("bdi", "name", place.name || "(no name)"),
        make("bdi", "category", category ? "" : place.category),
        make("span", "distance", place.distance),
      );
      button.onfocus = button.onmouseenter = () => namers[index](true);
      button.onblur = button.onmouseleave = () => namers[index](false);
      button.onclick = () => {
        this.#pane.zoomTo(you.xy, radius);
        this.#pane.element.scrollIntoView({ block: "nearest" });
        namers[index](true);
      };
      return make("li", "", button);
    });
    const left = places.length - items.length;
    const heading = `${places.length ? counted(places.length, "place") : "No places"} within ${within}`;
    byId("found").textContent = heading;
    byId("nothing").hidden = places.length > 0;
    byId("places").replaceChildren(...items);
    byId("more").hidden = !left;
    byId("more").textContent = `Show ${Math.min(left, MORE_PLACES)} more`;
    return heading;
  }
}

function whySent({ sent, covered, resent }) {
  const need = covered
    ? "The cache already had your answer; asking anyway hides that."
    : "The cache did not cover you yet, so the decoy had to be near.";
  const again = "It is the same as before from this spot, so that asking again teaches nothing.";
  return `Only ${sent.text} went out. ${resent ? again : need}`;
}
