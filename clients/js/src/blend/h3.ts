/** The one place that imports h3-js. */

// biome-ignore assist/source/organizeImports: the decoder must be hidden before h3-js loads
import { finishLoading } from "./text-decoder.js";
import { isValidCell } from "h3-js";

finishLoading(() => isValidCell(""));

export {
  cellToBoundary,
  cellToChildren,
  cellToLatLng,
  cellToParent,
  getHexagonEdgeLengthAvg,
  getResolution,
  gridDisk,
  isValidCell,
  latLngToCell,
} from "h3-js";
