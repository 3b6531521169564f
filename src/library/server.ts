import type { Source } from "../core/source.ts";

export interface ServerOptions {
  /** Beside el's own. */
  sources: Source[];
  /** In place of `$EL_HOME/config.yaml`. */
  config?: string;
}

/** Makes this process the MCP server that Claude Code starts. It takes over stdin and stdout, and exits with the session. */
export async function startServer({ sources, config }: ServerOptions): Promise<void> {
  await (await import("../cli/stdio.ts")).stdio({ config, sources });
}
