import type { Command } from "commander";
import { exitWhenWritten } from "../output.ts";

/** `el listen`, which takes the place of event-listeners' `event-listen.sh`. */
export function addListen(program: Command): void {
  const listen = program
    .command("listen")
    .description("run a listener and print its first event")
    .argument("[listener]", "one of the commands below, or a script that `el listen list` shows")
    .argument("[args...]", "passed to the listener as they are")
    .usage("<listener> [args...]")
    .passThroughOptions()
    .addHelpText("after", "\nExample:\n  el listen file-change 'src/**/*.ts'")
    .action(async (name: string | undefined, args: string[]) => {
      if (!name || name === "help") return listen.help({ error: !name });
      exitWhenWritten(await (await import("./run-script.ts")).runScript(name, args));
    });
  // Which subcommands there are depends on the user's scripts, which no other command should read.
  program.hook("preSubcommand", async (_program, subcommand) => {
    if (subcommand === listen) (await import("./subcommands.ts")).addSubcommands(listen);
  });
}
