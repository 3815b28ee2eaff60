// Two schemes side by side, over a cache that simulated users fill.
import { drawChart } from "./chart.js";
import { announce, byId, counted, make, showNotes, tableRow } from "./dom.js";
import { position, question } from "./form.js";
import { queue } from "./work.js";

const FIRST_SCHEMES = ["optimal", "laplace"];
const FULL_SHARE = 0.95;
const PAUSE_MS = 600;
const LEAST_SHARE = 0.08; // Of the map, for a search's circle.

export class Sandbox {
  #area;
  #sides;
  #users = 0;
  #asked = null;
  #clicked; // Map coordinates that the form does not show yet.
  #moved = false;
  #playing = false;
  #curves = new Map(); // By distances and scheme: the results so far, by number of users.

  constructor(area, panes) {
    this.#area = area;
    this.#sides = panes.map((pane, index) => {
      const select = pane.element.querySelector(".scheme");
      select.ariaLabel = index ? "Second scheme" : "First scheme";
      select.append(...area.schemes.map(({ name }) => new Option(name)));
      select.value = FIRST_SCHEMES[index];
      select.addEventListener("change", () => this.#update([this.#sides[index]]));
      const look = index ? "second" : "first";
      pane.element.querySelector(".series").classList.add(look);
      return { pane, select, look, due: true, scheme: "", result: null };
    });
    for (const button of document.querySelectorAll("[data-add]")) {
      button.addEventListener("click", () => this.#setUsers(this.#users + Number(button.dataset.add)));
    }
    byId("reset").addEventListener("click", () => this.#setUsers(0));
    byId("play").addEventListener("click", () => {
      if (this.#playing) return this.#setPlaying(false);
      panes[0].showAll();
      this.#setUsers(this.#full() ? 0 : this.#users, true);
    });
  }

  enter() {
    position.value ||= this.#sides[0].result?.you.text ?? this.#area.middle;
    this.ask();
  }

  ask(at) {
    this.#clicked = at;
    this.#moved = true;
    this.#update(this.#sides);
  }

  #setUsers(users, playing = false) {
    this.#users = users;
    this.#setPlaying(playing);
    this.#update(this.#sides);
  }

  #setPlaying(playing) {
    this.#playing = playing;
    byId("play").textContent = playing ? "Pause" : "Fill the cache";
  }

  #full() {
    return this.#sides[0].result?.coverage.share >= FULL_SHARE;
  }

  #update(sides) {
    const asked = question(this.#clicked);
    const same = JSON.stringify(asked) === JSON.stringify(this.#asked);
    this.#asked = asked;
    for (const side of same ? sides : this.#sides) {
      const { summary } = this.#area.schemes.find(({ name }) => name === side.select.value);
      side.pane.element.querySelector(".summary").textContent = summary;
      side.pane.element.querySelector(".frame").classList.add("stale");
      side.due = true;
    }
    queue(async (ask) => {
      try {
        await this.#catchUp(ask);
        while (this.#playing && !this.#full()) {
          await new Promise((resume) => setTimeout(resume, PAUSE_MS));
          if (!this.#playing) break;
          this.#users = Math.max(1, 2 * this.#users);
          for (const side of this.#sides) side.due = true;
          await this.#catchUp(ask);
        }
      } finally {
        this.#setPlaying(false);
      }
    });
  }

  async #catchUp(ask) {
    for (let side; (side = this.#sides.find(({ due }) => due)); ) {
      const [asked, users, scheme] = [this.#asked, this.#users, side.select.value];
      side.due = false;
      try {
        side.result = await ask("api/sandbox", { ...asked, users, scheme });
      } catch (error) {
        side.due = true;
        if (asked === this.#asked) this.#clicked = undefined;
        throw error;
      }
      if (asked === this.#asked && this.#clicked) {
        asked.at = position.value = side.result.you.text;
        this.#clicked = undefined;
      }
      const key = JSON.stringify([side.result.within_m, side.result.flexibility_m, scheme]);
      const curve = this.#curves.get(key) ?? new Map();
      this.#curves.set(key, curve.set(users, [side.result.coverage.share, side.result.error_m]));
      Object.assign(side, { scheme, curve });
      this.#show(side);
    }
    // Only a new position zooms in: whoever adds users may be watching the whole area.
    const results = this.#sides.map(({ result }) => result);
    this.#sides[0].pane.reveal(results, this.#moved ? LEAST_SHARE : 0);
    this.#moved = false;
    announce(this.#sides.map(({ scheme, result }) => `${scheme}: ${outcome(result)}`).join(" "));
  }

  #show({ pane, result }) {
    const { reports, percent } = result.coverage;
    pane.setCoverage(result.coverage);
    pane.showSearch(result);
    pane.element.querySelector(".frame").classList.remove("stale");
    pane.element.querySelector(".outcome").textContent = outcome(result);
    byId("users").textContent = counted(reports, "user");
    byId("crowd-covers").textContent = reports
      ? `${reports === 1 ? "covers" : "cover"} ${percent} of people`
      : "so the cache is empty";

    // A side that still shows another setting would be compared unfairly.
    const sides = this.#sides.filter((side) => side.result && (!side.due || side.pane === pane));
    drawChart(sides, result);
    const names = sides.map(({ scheme, look }) => make("th", "", make("i", `series ${look}`), scheme));
    byId("comparison").tHead.replaceChildren(make("tr", "", make("td"), ...names));
    byId("comparison").tBodies[0].replaceChildren(
      ...result.figures.map(([heading], row) =>
        tableRow(heading, ...sides.map((side) => side.result.figures[row][1])),
      ),
    );
    byId("remarks").replaceChildren(
      ...sides
        .filter((side) => side.result.remarks.length)
        .map((side) =>
          make("p", "hint", make("b", "", `${side.scheme}: `), side.result.remarks.join(" ")),
        ),
    );
    showNotes(sides.flatMap((side) => [...side.result.notes, side.result.attacker.note ?? []].flat()));
  }
}

function outcome({ sent, covered, attacker }) {
  const decoy = sent ? `decoy ${sent.away} away` : "nothing sent";
  const guess = attacker.miss ? `\nThe guess is ${attacker.miss} off.` : "";
  return `${covered ? "Covered" : "Not covered"}; ${decoy}.${guess}`;
}
