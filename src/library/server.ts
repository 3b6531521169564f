import type { Source } from "../core/source.ts";

/**
 * What `startServer` takes.
 *
 * @example
 * const options: ServerOptions = { sources: [deploys], config: "~/el-work.yaml" };
 */
export interface ServerOptions {
  /** Beside el's own. */
  sources: Source[];
  /** A config file, in place of `$EL_HOME/config.yaml`. */
  config?: string;
}

/**
 * Makes this process the MCP server that Claude Code starts. It takes over stdin and stdout, and
 * exits with the session.
 *
 * @example
 * import { startServer } from "el-channel";
 * import deploys from "./deploys.js";
 *
 * await startServer({ sources: [deploys] });
 */
export async function startServer({ sources, config }: ServerOptions): Promise<void> {
  await (await import("../cli/stdio.ts")).stdio({ config, sources });
}
