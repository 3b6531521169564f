import type { Command } from "commander";
import { IpcCommand, IpcSubcommand, type OptionName } from "./subcommand.ts";

interface Definition {
  /** The positional arguments, in commander's syntax. */
  args?: string;
  /** The usage line after the command's name, if it says more than `args`. */
  usage?: string;
  description: string;
  options: OptionName[];
  example: string;
  takesText?: boolean;
}

const SIGNED = "--as <operator> --key <keyfile>";

/** `el ipc` takes el-ipc's arguments. Every subcommand is loaded only when it runs. */
export function addIpc(program: Command): void {
  const ipc = new IpcCommand("ipc")
    .summary("send and read signed messages between agents")
    .description(
      "Signed messages between agents. It takes el-ipc's arguments, and needs no server.",
    )
    .enablePositionalOptions()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText("after", "\nExample:\n  el ipc send dev ci the build is green")
    .action(() => ipc.error());
  program.addCommand(ipc);

  const command = (name: string, definition: Definition): Command => {
    const { args, usage = args ?? "", description, options, example, takesText } = definition;
    const subcommand = new IpcSubcommand(name, options, { takesText })
      .usage(usage)
      .description(description)
      .addHelpText("after", `\nExample:\n  el ipc ${example}`);
    if (args) subcommand.arguments(args);
    ipc.addCommand(subcommand);
    return subcommand;
  };

  command("serve", {
    args: "[port]",
    description: "serve el-ipc's routes, on IPC_PORT or 9876",
    options: ["config"],
    example: "serve 9876",
  }).action(async (port, options) => (await import("./serve.ts")).serve(port, options));

  command("send", {
    args: "<channel> <from> <message...>",
    usage: "<channel> <from> <message> [--key <keyfile>]",
    description: "send a message",
    options: ["key", "url", "config"],
    example: "send dev ci the build is green",
    takesText: true,
  }).action(async (channel, sender, words, options) =>
    (await import("./messages.ts")).send({ channel, sender, content: words.join(" ") }, options),
  );

  command("read", {
    args: "<channel> <agent>",
    usage: "<channel> <agent> [--wait]",
    description: "print the messages that an agent has not read",
    options: ["wait", "key", "url", "config"],
    example: "read dev ci --wait",
  }).action(async (channel, agent, options) =>
    (await import("./messages.ts")).read(channel, agent, options),
  );

  command("channels", {
    description: "list the channels",
    options: ["as", "key", "url", "config"],
    example: "channels",
  }).action(async (options) => (await import("./messages.ts")).channels(options));

  command("seed", {
    args: "<operator-name>",
    description: "make an operator and print its key; from then on every message must be signed",
    options: ["config"],
    example: "seed op > op.key",
  }).action(async (name, options) => (await import("./keys.ts")).seed(name, options));

  command("keygen", {
    usage: "[--out <path>]",
    description: "make a pair of keys",
    options: ["out"],
    example: "keygen --out ci",
  }).action(async (options) => (await import("./keys.ts")).keygen(options));

  command("register", {
    args: "<name>",
    usage: `<name> --pubkey <file> ${SIGNED} [--identity <str>]`,
    description: "add an agent",
    options: ["pubkey", "identity", "as", "key", "url", "config"],
    example: "register ci --pubkey ci.pub --as op --key op.key",
  }).action(async (name, options) => (await import("./agents.ts")).register(name, options));

  command("agents", {
    usage: "[--json]",
    description: "list the agents",
    options: ["json", "as", "key", "url", "config"],
    example: "agents --json",
  }).action(async (options) => (await import("./agents.ts")).agents(options));

  command("pubkey", {
    args: "<name>",
    description:
      "print the public key that a session of this name signs with, " +
      "to register it on another machine",
    options: ["config"],
    example: "pubkey ann > ann.pub",
  }).action(async (name, options) => (await import("./keys.ts")).pubkey(name, options));

  command("agent-card", {
    description: "print the agent card",
    options: ["url", "config"],
    example: "agent-card",
  }).action(async (options) => (await import("./agents.ts")).card(options));

  command("rotate", {
    args: "<name>",
    usage: `<name> --pubkey <file> ${SIGNED}`,
    description: "replace an agent's key, as an operator or as that agent",
    options: ["pubkey", "as", "key", "url", "config"],
    example: "rotate ci --pubkey new.pub --as ci --key ci.key",
  }).action(async (name, options) => (await import("./agents.ts")).rotate(name, options));

  command("revoke", {
    args: "<name>",
    usage: `<name> ${SIGNED}`,
    description: "stop accepting an agent's signatures",
    options: ["as", "key", "url", "config"],
    example: "revoke ci --as op --key op.key",
  }).action(async (name, options) => (await import("./agents.ts")).revoke(name, options));

  command("require", {
    args: "<form>",
    usage: `<v2|any> ${SIGNED}`,
    description: "accept only signatures with time, nonce and audience (v2), or both forms (any)",
    options: ["as", "key", "config"],
    example: "require v2 --as op --key op.key",
  }).action(async (form, options) => (await import("./agents.ts")).requireForm(form, options));

  command("import", {
    args: "<db>",
    description: "copy the messages and agents of an el-ipc database, which is left unchanged",
    options: ["config"],
    example: "import ipc.db",
  }).action(async (path, options) => (await import("./messages.ts")).importFrom(path, options));

  ipc.usage(`<${ipc.commands.map((each) => each.name()).join("|")}> [args...]`);
}
