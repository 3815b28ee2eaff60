/** A "near me" page under `blend`: the search box, handed a client. */

import { Client } from "./nearish.js";

// The folder that `nearish publish` wrote to, or the URL of a `nearish serve`.
const CACHE_URL = "./";

// The page promises that no position is sent, so not even a tile may be.
document.querySelector("nearish-search").client = new Client(CACHE_URL, { neverReveal: true });
