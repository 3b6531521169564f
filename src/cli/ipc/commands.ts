import type { Command } from "commander";

export function addIpc(program: Command): void {
  program
    .command("ipc [args...]")
    .description("send and read signed messages between agents")
    .helpOption(false)
    .allowUnknownOption()
    .action(async () =>
      (await import("./index.ts")).ipc(process.argv.slice(process.argv.indexOf("ipc") + 1)),
    );
}
