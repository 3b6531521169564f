import { homedir } from "node:os";
import { ElError } from "../core/errors.ts";
import { isRecord } from "../core/json.ts";
import { readUserFile } from "./files.ts";
import { expandPath, findHome, type Home } from "./home.ts";
import { adoptOtherKeys } from "./key-aliases.ts";
import { keysOf } from "./keys.ts";
import { type Config, configSchema } from "./schema.ts";
import { Variables } from "./variables.ts";

/** For a schema that is used once, compiling it takes longer than it saves. */
const ONCE = { jitless: true };

export interface Flags {
  config?: string;
  author?: string[];
  tunnel?: Config["tunnel"];
  /** What a command's own arguments set. */
  adjust?(config: Config): void;
}

export interface Settings {
  home: Home;
  config: Config;
  /**
   * The config of `$EL_HOME` alone, which sessions that have not started yet will most likely have.
   */
  homeConfig: Config;
  /** The config file that was read, if any. */
  file?: string;
  variables: Variables;
  /** The environment of the programs that el starts. */
  env: NodeJS.ProcessEnv;
  warnings: string[];
}

/**
 * Flag over environment over `.env` over config file over default. Any wrong value fails the whole.
 */
export async function loadSettings(env: NodeJS.ProcessEnv, flags: Flags = {}): Promise<Settings> {
  const home = findHome(env);
  const variables = new Variables(env, home.envFile);
  const fromEnv = variables.get("EL_CONFIG");
  const named = flags.config ? expandPath(flags.config) : fromEnv && expandPath(fromEnv, homedir());
  const path = named || home.config;
  const text = readUserFile(path);
  if (text === undefined && named) {
    throw new ElError(
      "bad_config",
      `The config file ${path} does not exist. Check --config or EL_CONFIG.`,
    );
  }

  const warnings: string[] = [];
  const config =
    text === undefined ? configSchema.parse({}, ONCE) : await readConfig(path, text, warnings);
  applyVariables(config, variables);
  if (flags.author?.length) config.webhooks.allowed_authors = flags.author;
  config.tunnel = flags.tunnel ?? config.tunnel;
  flags.adjust?.(config);
  const homeText = path === home.config ? undefined : readUserFile(home.config);
  const homeConfig = homeText === undefined ? config : await readConfig(home.config, homeText, []);
  return {
    home,
    config,
    homeConfig,
    file: text === undefined ? undefined : path,
    variables,
    env,
    warnings,
  };
}

async function readConfig(path: string, text: string, warnings: string[]): Promise<Config> {
  const [{ parseYamlFile }, { unknownKeys }] = await Promise.all([
    import("./yaml-file.ts"),
    import("./unknown-keys.ts"),
  ]);
  const { values, locate } = parseYamlFile(path, text);
  const moved = adoptOtherKeys(values);
  for (const key of unknownKeys(configSchema, values)) {
    warnings.push(
      `${locate(key.path)}: unknown key ${key.path.join(".")}. Did you mean ${key.nearest}?`,
    );
  }
  const result = configSchema.safeParse(withoutNulls(values), ONCE);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path: at, message }) => {
    const key = moved[at.join(".")] ?? at.join(".");
    return `${locate(key.split("."))}: ${key} ${message}.`;
  });
  throw new ElError("bad_config", problems.join("\n"));
}

/** A key with no value keeps its default. */
function withoutNulls(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([, child]) => child !== null);
  return Object.fromEntries(entries.map(([key, child]) => [key, withoutNulls(child)]));
}

function applyVariables(config: Config, variables: Variables): void {
  for (const { path, schema, env } of keysOf(configSchema)) {
    const value = env && variables.get(env);
    if (!value) continue;
    const result = schema.safeParse(value);
    if (!result.success)
      throw new ElError("bad_config", `The variable ${env} ${result.error.issues[0]?.message}.`);
    const group = path
      .slice(0, -1)
      .reduce<unknown>((parent, key) => (parent as Record<string, unknown>)[key], config);
    Object.assign(group as object, { [String(path.at(-1))]: result.data });
  }
}
