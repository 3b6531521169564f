import { codeOf, ElError } from "../../core/errors.ts";
import { messageForCaller } from "../../sources/ipc/refusal.ts";
import { print } from "../output.ts";
import { type Arguments, Usage } from "./arguments.ts";
import * as identity from "./identity.ts";
import * as messaging from "./messaging.ts";
import { serve } from "./serve.ts";

interface Command {
  usage: string;
  about: string;
  /** How many words it needs. */
  needs: number;
  run(args: Arguments): Promise<void> | void;
}

const SIGNED = "--as <operator> --key <keyfile>";
const COMMANDS: Record<string, Command> = {
  serve: {
    usage: "[port]",
    about: "serve el-ipc's routes, on IPC_PORT or 9876",
    needs: 0,
    run: serve,
  },
  send: {
    usage: "<channel> <from> <message> [--key <keyfile>]",
    about: "send a message",
    needs: 3,
    run: messaging.send,
  },
  read: {
    usage: "<channel> <agent> [--wait]",
    about: "print what an agent has not read; --wait waits 30 s for it",
    needs: 2,
    run: messaging.read,
  },
  channels: { usage: "", about: "list the channels", needs: 0, run: messaging.channels },
  seed: {
    usage: "<operator-name>",
    about: "make an operator and print its key; from then on every message must be signed",
    needs: 1,
    run: identity.seed,
  },
  keygen: { usage: "[--out <path>]", about: "make a pair of keys", needs: 0, run: identity.keygen },
  register: {
    usage: `<name> --pubkey <file> ${SIGNED} [--identity <str>]`,
    about: "add an agent",
    needs: 1,
    run: identity.register,
  },
  agents: { usage: "[--json]", about: "list the agents", needs: 0, run: identity.agents },
  pubkey: {
    usage: "<name>",
    about:
      "print the public key that a session of this name signs with, to register it on another machine",
    needs: 1,
    run: identity.pubkey,
  },
  "agent-card": { usage: "", about: "print the agent card", needs: 0, run: identity.card },
  rotate: {
    usage: `<name> --pubkey <file> ${SIGNED}`,
    about: "replace an agent's key; it may also do so itself",
    needs: 1,
    run: identity.rotate,
  },
  revoke: { usage: `<name> ${SIGNED}`, about: "shut an agent out", needs: 1, run: identity.revoke },
  require: {
    usage: `<v2|any> ${SIGNED}`,
    about: "take only signatures with time, nonce and audience, or both forms",
    needs: 1,
    run: identity.requireForm,
  },
  import: {
    usage: "<db>",
    about: "take over an el-ipc database, which stays as it is",
    needs: 1,
    run: messaging.importFrom,
  },
};

/** A flag that a command does not have stays a word, as it may be part of a message. */
function parse(argv: string[], verb: string): Arguments {
  const valued =
    verb === "send"
      ? ["key", "url", "config"]
      : ["key", "url", "config", "as", "pubkey", "identity", "out"];
  const args: Arguments = { words: [], flags: {} };
  for (let i = 0; i < argv.length; i++) {
    const arg = argv[i] ?? "";
    const [, flag = "", inline] = /^--(\w+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (arg === "--") return { ...args, words: [...args.words, ...argv.slice(i + 1)] };
    if (valued.includes(flag)) {
      const value = inline ?? argv[++i];
      if (value === undefined) throw new Usage();
      args.flags[flag] = value;
    } else if (verb !== "send" && (flag === "wait" || flag === "json")) args.flags[flag] = "true";
    else if (verb !== "send" && flag) throw new Usage();
    else args.words.push(arg);
  }
  return args;
}

function help(): void {
  print(
    "Usage: el ipc <command>\n\nSigned messages between agents. It takes el-ipc's arguments, and needs no server.\n",
  );
  for (const [verb, { usage, about }] of Object.entries(COMMANDS))
    print(`  ${verb} ${usage}\n      ${about}`);
  print(
    "\nWith --url <address>, send, read, channels, agents, register, rotate and revoke go to another el.",
  );
  print(
    "There, --key signs a read, and IPC_API_KEY is sent if it is set.\n\nExample:\n  el ipc send dev ci the build is green",
  );
}

/** As in el-ipc, every failure is exit code 1, with a line on stderr and nothing on stdout. */
export async function ipc([verb = "", ...argv]: string[]): Promise<void> {
  if ([verb, argv[0]].some((arg) => arg === "--help" || arg === "-h")) return help();
  const command = Object.hasOwn(COMMANDS, verb) ? COMMANDS[verb] : undefined;
  try {
    const args = parse(argv, verb);
    if (!command || args.words.length < command.needs) throw new Usage();
    await command.run(args);
  } catch (error) {
    const usage = command
      ? `${verb} ${command.usage}`
      : `<${Object.keys(COMMANDS).join("|")}> [args...]`;
    if (error instanceof Usage) process.stderr.write(`Usage: el ipc ${usage}\n`);
    else if (error instanceof ElError) process.stderr.write(`Error: ${messageForCaller(error)}\n`);
    else if (codeOf(error)) process.stderr.write(`Error: ${(error as Error).message}\n`);
    else throw error;
    process.exitCode = 1;
  }
}
