import type { Command } from "commander";

export function addListen(program: Command): void {
  program
    .command("listen [args...]")
    .description("run a listener and print its first event")
    .helpOption(false)
    .allowUnknownOption()
    .action(async () =>
      (await import("./index.ts")).listen(process.argv.slice(process.argv.indexOf("listen") + 1)),
    );
}
