/** Loading this script defines `<nearish-search>`. docs/reference/page.md describes it. */

import { NearishSearch } from "./element.js";

const TAG = "nearish-search";

if (!customElements.get(TAG)) customElements.define(TAG, NearishSearch);
