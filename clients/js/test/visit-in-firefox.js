/**
 * Visits an atlas's page in Firefox, which Playwright cannot drive unless it is its own build.
 * Arguments: the browser's path, the URL, a latitude, a longitude and a town. Prints the names
 * that the page lists for the position, and then for the town with the position denied.
 */

import { launch } from "puppeteer-core";

const [executablePath, url, lat, lon, town] = process.argv.slice(2);
const ALLOW = 1;
const BLOCK = 2;

/** Puppeteer's own waiting does not see changes inside a shadow root. */
function waitFor(page, selector) {
  const isThere = (wanted) =>
    document.querySelector("nearish-search").shadowRoot?.querySelector(wanted);
  return page.waitForFunction(isThere, { polling: 50 }, selector);
}

async function names(permission, choose) {
  const position = { location: { lat: Number(lat), lng: Number(lon) }, accuracy: 10 };
  const extraPrefsFirefox = {
    "permissions.default.geo": permission,
    "geo.provider.testing": true,
    "geo.provider.network.url": `data:application/json,${JSON.stringify(position)}`,
  };
  const browser = await launch({ browser: "firefox", executablePath, extraPrefsFirefox });
  try {
    const page = await browser.newPage();
    await page.goto(url);
    await waitFor(page, '[data-screen="start"]');
    await page.click(">>> .locate");
    await choose(page);
    await waitFor(page, '.results[aria-busy="false"] li');
    return await page.$$eval(">>> .places h3", (all) => all.map((each) => each.textContent));
  } finally {
    await browser.close();
  }
}

const located = await names(ALLOW, () => {});
const typed = await names(BLOCK, async (page) => {
  await waitFor(page, "#where-note:not(.calm):not(:empty)");
  await page.keyboard.type(town);
  await page.keyboard.press("Enter");
});
console.log(JSON.stringify({ located, typed }));
