import type { Flags } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { stdio } from "./stdio.ts";

export function agentHttp({
  port,
  dialect,
  ...flags
}: Flags & { port?: number; dialect?: Config["chat"]["dialect"] | "openai" }): Promise<void> {
  const adjust = ({ chat, openai }: Config): void => {
    if (dialect === "openai") openai.port = port ?? openai.port ?? 8787;
    else Object.assign(chat, { port: port ?? chat.port ?? 3284, dialect: dialect ?? chat.dialect });
  };
  return stdio({ ...flags, adjust });
}
