/** The answer to one search from one copy. This is given the true position, and makes no request. */

import { understand } from "../answers/understanding.js";
import { neededM } from "../answers/widening.js";
import type { Copy } from "./copy.js";
import { contains, squareOf, toBorderM } from "./lattice.js";
import type { Ask } from "./options.js";
import type { AtlasResult, Provenance } from "./results.js";
import { searchRegion } from "./search.js";

export async function answer(copy: Copy, ask: Ask, provenance: Provenance): Promise<AtlasResult> {
  if (copy.damage) throw copy.damage;
  const { position, question, openAtS } = ask;
  const { index, regions } = copy;
  // Margins overlap, so only one region is searched. It is another's only to fall back on.
  const square = squareOf(position);
  const own = regions.find((region) => contains(region, square));
  const region = own ?? regions[0]!;
  const understanding = understand(question, index.categories);
  const withDetails = ask.details && copy.has([region.details]);
  const lacksHours = openAtS !== null && !copy.has([region.hours]);
  const source = await copy.places(region);
  const hours = openAtS === null || lacksHours ? null : await source.hours();
  const isOpen = (row: number) => hours?.isOpen(row, openAtS!) ?? null;
  const places = await searchRegion(source, { ...ask, understanding, withDetails, isOpen });
  // Damage that this meets is left for a search to meet.
  if (copy.has([region.details])) source.ready(position).catch(() => {});

  const completeWithinM = own ? toBorderM(own, position) + index.marginM : 0;
  const isNearEnough = neededM(places, question) <= completeWithinM && own !== undefined;
  const { warnings } = provenance;
  warnings.push(...understanding.warnings);
  if (!own) {
    warnings.push("Places may be missing: the device does not hold the region where you are.");
  } else if (!isNearEnough) {
    warnings.push(`Places may be missing: this region has them all within ${completeWithinM} m.`);
  }
  if (ask.details && !withDetails) warnings.push("The places' details could not be had.");
  if (lacksHours) warnings.push("The opening hours could not be had.");
  else if (openAtS !== null && hours?.reaches(openAtS) === false) {
    warnings.push("The opening hours were not worked out for that day. Build the atlas again.");
  } else if (ask.onlyOpen && !hours) warnings.push("No place here has known opening hours.");
  return {
    places,
    complete: isNearEnough && !(ask.onlyOpen && lacksHours),
    completeWithinM,
    understood: Object.fromEntries(understanding.meant),
    hasDetails: withDetails,
    ...provenance,
  };
}
