// Fails if an import runs upward, or from one source into another.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const LAYERS = [
  "index.ts",
  "library",
  "cli",
  "sources",
  "console",
  "mcp",
  "host",
  "code-host",
  "delivery",
  "store",
  "logs",
  "config",
  "core",
];
/** These do no input or output. */
const PURE = ["core", "logs"];

function problemWith(file, specifier) {
  const [layer, source] = file.split("/");
  if (specifier === "better-sqlite3" && layer !== "store") return "only store/ speaks SQL";
  if (PURE.includes(layer) && /^node:(fs|net|http|child_process)/.test(specifier))
    return `${layer}/ is pure`;
  const target = relative("src", join("src", dirname(file), specifier)).split("/");
  if (!specifier.startsWith(".") || target[0] === "..") return undefined;
  if (LAYERS.indexOf(target[0]) < LAYERS.indexOf(layer)) return `${target[0]} is above ${layer}`;
  return layer === "sources" && target[0] === layer && target.length > 2 && target[1] !== source
    ? "sources never import each other"
    : undefined;
}

for (const file of readdirSync("src", { recursive: true }).filter((each) =>
  /\.(c?ts|tsx)$/.test(each),
)) {
  const imports = readFileSync(join("src", file), "utf8").matchAll(
    /(?:from |import\(|^import )"([^"]+)"/gm,
  );
  const problems = LAYERS.includes(file.split("/")[0])
    ? [...imports].flatMap(([, specifier]) =>
        problemWith(file, specifier) ? `${specifier}: ${problemWith(file, specifier)}` : [],
      )
    : ["its folder is not in the list of layers"];
  for (const problem of problems) {
    console.error(`src/${file}: ${problem}`);
    process.exitCode = 1;
  }
}
