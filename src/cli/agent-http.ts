import type { Flags } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { stdio } from "./stdio.ts";

interface Options extends Flags {
  port?: number;
  dialect?: Config["chat"]["dialect"] | "openai";
}

/** The stdio server, with a chat port turned on. */
export function agentHttp({ port, dialect, ...flags }: Options): Promise<void> {
  const adjust = ({ chat, openai }: Config): void => {
    if (dialect === "openai") {
      openai.port = port ?? openai.port ?? 8787;
    } else {
      chat.port = port ?? chat.port ?? 3284;
      chat.dialect = dialect ?? chat.dialect;
    }
  };
  return stdio({ ...flags, adjust });
}
