import type { IncomingMessage } from "node:http";
import { ElError } from "../core/errors.ts";

const MB = 1024 * 1024;
/** GitHub's own cap. */
export const MAX_BODY_BYTES = 25 * MB;
/**
 * A body is held before its signature can be checked, so strangers could else fill the memory
 * together.
 */
const MAX_BYTES_IN_FLIGHT = 8 * MAX_BODY_BYTES;
let inFlight = 0;

export function tooLarge(maxBytes: number): ElError {
  return new ElError(
    "too_large",
    `The body is larger than ${Math.round(maxBytes / MB)} MB. Send less.`,
  );
}

export function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let size = 0;
    const finish = (error?: ElError): void => {
      request.off("data", onData).off("end", finish).off("close", onClose);
      inFlight -= size;
      if (error) reject(error);
      else resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
      chunks = [];
    };
    const onClose = (): void =>
      finish(new ElError("bad_request", "The body ended early. Send it again."));
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      inFlight += chunk.length;
      chunks.push(chunk);
      if (size > maxBytes) finish(tooLarge(maxBytes));
      else if (inFlight > MAX_BYTES_IN_FLIGHT && size > MB) {
        finish(
          new ElError(
            "rate_limited",
            "Too many large bodies are arriving at once. Send it again shortly.",
          ),
        );
      }
    };
    if (request.destroyed) onClose();
    else request.on("data", onData).on("end", finish).on("close", onClose);
  });
}
