/** Search a published list of places on the device. This entry loads no other package. */

// Text comes first, since the bundle packs smaller when none of it lies among the code.
import "../answers/meanings.generated.js";

export { isLink } from "../answers/match.js";
export {
  InputError,
  LimitError,
  NearishError,
  PlatformError,
  ServerError,
  UnavailableError,
} from "../errors.js";
export type { Coords, Position } from "../geo/position.js";
export type { ReplicaStorage } from "../platform/storage.js";
export { Atlas } from "./atlas.js";
export type { AtlasOptions, AtlasSearchOptions } from "./options.js";
export type { AtlasInfo, AtlasMatch, AtlasResult, Progress } from "./results.js";
