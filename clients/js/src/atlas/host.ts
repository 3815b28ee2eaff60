/** The two kinds of request that there are: for the index, and for one whole file that it names. */

import { ServerError } from "../errors.js";
import { type Connection, Endpoint } from "../http/endpoint.js";
import type { Bytes } from "../platform/bytes.js";
import { DamageError } from "../platform/checks.js";
import { decodeIndex, type FileName, type Index, isFile, MAX_INDEX_BYTES } from "./index-file.js";

export class Host {
  readonly label: string;
  readonly #endpoint: Endpoint;

  constructor(connection: Connection) {
    this.label = connection.label;
    this.#endpoint = new Endpoint(connection);
  }

  async index(): Promise<Index> {
    const reply = await this.#endpoint.download({ path: "/atlas.json", maxBytes: MAX_INDEX_BYTES });
    if (reply === null) {
      throw new ServerError(`${this.label} has no atlas there. Give the URL of the built folder.`);
    }
    return decodeIndex(reply.content);
  }

  async file(file: FileName, onBytes?: (count: number) => void): Promise<Bytes> {
    const path = `/atlas-files/${file.sha256}.bin`;
    const reply = await this.#endpoint.download({ path, maxBytes: file.bytes, onBytes });
    if (reply === null) {
      throw new ServerError(`${this.label} lacks a file of the atlas. Upload the whole folder.`);
    }
    if (await isFile(reply.content, file)) return reply.content;
    throw new DamageError("a file that does not match its size and digest");
  }
}
