export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/**
 * Tells a text's encoding from its first bytes: by its byte-order mark, else by where UTF-16 puts
 * its zero bytes.
 */
export function sniffEncoding(start: Uint8Array): Encoding {
  const [a, b, c, d] = start;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "utf-16be";
  return "utf-8";
}

/** The text of a file as an editor saved it, without its byte-order mark and with LF line ends. */
export function decodeFile(bytes: Uint8Array): string {
  return new TextDecoder(sniffEncoding(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}
