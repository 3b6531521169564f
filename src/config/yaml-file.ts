import { isMap, isScalar, Lexer, LineCounter, parseDocument } from "yaml";
import { ElError, messageOf } from "../core/errors.ts";
import { isRecord } from "../core/json.ts";
import { checkEncoding } from "./files.ts";

export interface YamlFile {
  values: Record<string, unknown>;
  /** `file:line` of a key, or of the nearest group above it. */
  locate(path: readonly PropertyKey[]): string;
}

/** The parser needs about a kilobyte of memory for each. A config of 100 hooks has under 10,000. */
const MAX_TOKENS = 50_000;

export function parseYamlFile(file: string, text: string): YamlFile {
  checkEncoding(file, text);
  if (text.length > MAX_TOKENS) checkSize(file, text);
  const lineCounter = new LineCounter();
  // A no-break space, as pasted from a web page, would silently become part of a key.
  const source = text.replace(/^[ \u00a0]+|(?<=^[ \u00a0]*[\w-]+:)\u00a0/gm, (run) =>
    " ".repeat(run.length),
  );
  const document = parseDocument(source, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;

  const [error] = document.errors;
  if (error)
    throw new ElError("bad_config", `${at(error.pos[0])}: ${error.message}. Fix the YAML there.`);
  let values: unknown;
  try {
    values = document.toJS({ maxAliasCount: 100 }) ?? {};
  } catch (cause) {
    throw new ElError(
      "bad_config",
      `${file}: ${messageOf(cause)}. Write the values out instead of using aliases.`,
    );
  }
  if (!isRecord(values))
    throw new ElError("bad_config", `${file}:1: the file must hold keys, such as "server:".`);

  const locate = (path: readonly PropertyKey[]): string => {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
        : undefined;
      if (!pair || !isScalar(pair.key)) break;
      offset = pair.key.range?.[0] ?? offset;
      node = pair.value;
    }
    return at(offset);
  };
  return { values, locate };
}

function checkSize(file: string, text: string): void {
  let tokens = 0;
  for (const _token of new Lexer().lex(text)) {
    if (++tokens <= MAX_TOKENS) continue;
    throw new ElError(
      "bad_config",
      `${file} has over ${MAX_TOKENS} keys, values and marks. Is it el's config?`,
    );
  }
}
