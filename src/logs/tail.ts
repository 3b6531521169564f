// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with the escape character
const COLOUR = /\x1b\[[0-?]*[ -/]*[@-~]/g;
const STAMP = /^\ufeff?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?Z ?/;

/** The end of a log without timestamps or colour, up to its last error marker: what follows that is clean-up. */
export async function cleanedTail(chunks: AsyncIterable<Uint8Array>, maxChars: number): Promise<string> {
  const decoder = new TextDecoder();
  let tail = "";
  let atError: string | undefined;
  let rest = "";
  const take = (raw: string): void => {
    const line = (raw.replace(STAMP, "").replace(/\r+$/, "").split("\r").at(-1) ?? "").replace(COLOUR, "");
    tail += `${line}\n`;
    if (tail.length > 4 * maxChars) tail = tail.slice(-2 * maxChars);
    if (line.startsWith("##[error]")) atError = tail;
  };
  for await (const chunk of chunks) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = (lines.pop() ?? "").slice(-maxChars);
    lines.forEach(take);
  }
  take(rest);
  const text = (atError ?? tail).trimEnd();
  return text.length > maxChars ? `[earlier lines left out]\n${text.slice(-maxChars).replace(/^.*\n/, "")}` : text;
}
