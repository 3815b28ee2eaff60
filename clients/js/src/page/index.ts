/** Loading this script defines `<nearish-search>`. docs/reference/page.md describes it. */

// Text comes first, since the script packs smaller when none of it lies among the code.
import "./styles.css";
import "./words.js";
import "../answers/meanings.generated.js";
import { NearishSearch } from "./element.js";

const TAG = "nearish-search";

if (!customElements.get(TAG)) customElements.define(TAG, NearishSearch);
