import { expandPath } from "../../config/home.ts";
import type { Settings } from "../../config/load.ts";
import type { Config } from "../../config/schema.ts";
import type { SourceContext } from "../../core/source-context.ts";

/** What the IPC routes, tools and commands work with. */
export interface Ipc {
  config: Config;
  ctx: SourceContext;
  /** The el-ipc database that IPC_DB_PATH names. */
  oldDatabase?: string;
}

export function openIpc({ config, variables }: Settings, ctx: SourceContext): Ipc {
  const path = variables.get("IPC_DB_PATH");
  return { config, ctx, oldDatabase: path && expandPath(path) };
}
