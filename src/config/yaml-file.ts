import { isMap, isScalar, LineCounter, parseDocument } from "yaml";
import { ElError, messageOf } from "../core/errors.ts";
import { isRecord } from "../core/json.ts";

export interface YamlFile {
  values: Record<string, unknown>;
  /** `file:line` of a key, or of the nearest group above it. */
  locate(path: readonly PropertyKey[]): string;
}

export function parseYamlFile(file: string, text: string): YamlFile {
  const lineCounter = new LineCounter();
  // A no-break space, as pasted from a web page, would silently become part of a key.
  const source = text.replace(/^[ \u00a0]+|(?<=^[ \u00a0]*[\w-]+:)\u00a0/gm, (run) => " ".repeat(run.length));
  const document = parseDocument(source, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;

  const [error] = document.errors;
  if (error) throw new ElError("bad_config", `${at(error.pos[0])}: ${error.message}. Fix the YAML there.`);
  let values: unknown;
  try {
    values = document.toJS({ maxAliasCount: 100 }) ?? {};
  } catch (cause) {
    throw new ElError("bad_config", `${file}: ${messageOf(cause)}. Write the values out instead of using aliases.`);
  }
  if (!isRecord(values)) throw new ElError("bad_config", `${file}:1: the file must hold keys, such as "server:".`);

  const locate = (path: readonly PropertyKey[]): string => {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      if (!pair || !isScalar(pair.key)) break;
      offset = pair.key.range?.[0] ?? offset;
      node = pair.value;
    }
    return at(offset);
  };
  return { values, locate };
}
