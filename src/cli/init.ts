import { createInterface } from "node:readline";
import { parseDocument } from "yaml";
import { readUserFile, writeUserFile } from "../config/files.ts";
import { ensureHome, findHome } from "../config/home.ts";
import { type Flags, loadSettings, type Settings } from "../config/load.ts";
import { ElError } from "../core/errors.ts";
import { SECRET } from "../sources/github/webhook.ts";
import { elCommand, print } from "./output.ts";
import {
  APPROVED_TOOLS,
  projectFiles,
  setApprovals,
  setHooks,
  setServer,
  thisInstallation,
  userFiles,
} from "./setup/claude-files.ts";
import { JsonFile } from "./setup/json-file.ts";

export interface InitOptions extends Flags {
  yes?: boolean;
  dryRun?: boolean;
  project?: boolean;
  hooks: boolean;
  wake?: "always" | "flag";
  remove?: boolean;
}

interface Step {
  file: string;
  changes: string[];
  apply(): void;
}

export async function init(options: InitOptions): Promise<void> {
  // Taking el out must work with a broken config too.
  const settings = options.remove ? undefined : await loadSettings(process.env, options);
  const plan = (): Step[] =>
    [...claudeSteps(options, settings), ...(settings ? ownSteps(options, settings) : [])].filter(
      ({ changes }) => changes.length > 0,
    );

  const steps = plan();
  if (steps.length === 0) print("Nothing to change.");
  for (const { file, changes } of steps)
    print([file, ...changes.map((change) => `  - ${change}`)].join("\n"));
  if (options.dryRun) return print("\nThis was a dry run: nothing was changed.");
  if (steps.length > 0) {
    if (!options.yes && !(await confirm("\nMake these changes? [y/N] "))) {
      throw new ElError("conflict", "Nothing was changed. Answer y, or pass --yes.");
    }
    if (settings) ensureHome(settings.home);
    // Planned afresh, since a running Claude Code may have written its files while the question
    // stood.
    for (const step of plan()) step.apply();
  }
  if (!settings)
    return print(
      `\nel is out of Claude Code's settings. Its events and secrets stay in ${findHome(process.env).dir}.`,
    );
  const el = elCommand();
  print(
    `\nNext, in your project:\n  ${el} claude               starts Claude Code, listening to el\n  ${el} trigger ci-failure   from another terminal, sends it a sample\n  ${el} doctor               if nothing arrives`,
  );
}

function claudeSteps(options: InitOptions, settings: Settings | undefined): Step[] {
  const files = options.project ? projectFiles(process.cwd()) : userFiles();
  const launch = settings && thisInstallation(customPaths(settings));
  const servers = new JsonFile(files.servers);
  const claude = new JsonFile(files.settings);
  const step = (file: JsonFile, ...changes: (string | false)[]): Step => ({
    file: file.path,
    changes: changes.filter((change) => change !== false),
    apply: () => writeUserFile(file.path, file.text),
  });
  const hooks = options.hooks ? launch : undefined;
  return [
    step(
      servers,
      setServer(servers, launch) &&
        (launch
          ? `register the MCP server el: ${launch.node} ${launch.script}`
          : "remove the MCP server el"),
    ),
    step(
      claude,
      setHooks(claude, hooks) &&
        (hooks
          ? "install the hooks that wake an idle session and confirm events (`el hook`)"
          : "remove el's hooks"),
      setApprovals(claude, launch !== undefined) &&
        `${launch ? "pre-approve" : "no longer pre-approve"} ${APPROVED_TOOLS.join(", ")}`,
    ),
  ];
}

function customPaths({ home, file }: Settings): Record<string, string> {
  return {
    ...(home.dir !== findHome({}).dir && { EL_HOME: home.dir }),
    ...(file && file !== home.config && { EL_CONFIG: file }),
  };
}

function ownSteps(
  { wake }: InitOptions,
  { home, file = home.config, config, variables }: Settings,
): Step[] {
  return [
    {
      file: home.envFile,
      changes: variables.inFile(SECRET) ? [] : [`make ${SECRET}`],
      apply: () => variables.makeSecret(SECRET),
    },
    {
      file,
      changes: wake && wake !== config.wake ? [`set wake: ${wake}`] : [],
      apply() {
        const document = parseDocument(readUserFile(file) ?? "");
        document.set("wake", wake);
        writeUserFile(file, document.toString({ lineWidth: 0, flowCollectionPadding: false }));
      },
    },
  ];
}

async function confirm(question: string): Promise<boolean> {
  process.stdout.write(question);
  const lines = createInterface({ input: process.stdin });
  const { value = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(es)?$/i.test(value.trim());
}
