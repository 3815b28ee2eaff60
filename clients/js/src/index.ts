/** Search for places near you without telling anyone where you are. */

export { isLink, type Match } from "./answers/match.js";
export { Client, type SearchOptions } from "./blend/client.js";
export type { ClientOptions } from "./blend/options.js";
export type { AreaInfo, SearchResult } from "./blend/results.js";
export {
  InputError,
  LimitError,
  NearishError,
  OutsideAreaError,
  PlatformError,
  ServerError,
  UnavailableError,
} from "./errors.js";
export type { Coords, Position } from "./geo/position.js";
export type { ReplicaStorage } from "./platform/storage.js";
