import { Command, Option, type ParseOptionsResult } from "commander";
import { codeOf, ElError, messageOf } from "../../core/errors.ts";
import { messageForCaller } from "../../sources/ipc/refusal.ts";

export interface IpcOptions {
  key?: string;
  url?: string;
  config?: string;
  as?: string;
  pubkey?: string;
  identity?: string;
  out?: string;
  wait?: boolean;
  json?: boolean;
}

export type OptionName = keyof IpcOptions;

const OPTIONS: Record<OptionName, { value?: string; help: string }> = {
  pubkey: { value: "<file>", help: "the agent's public key" },
  identity: { value: "<str>", help: "a description of the agent" },
  as: { value: "<name>", help: "the operator or agent that signs" },
  key: { value: "<keyfile>", help: "the private key to sign with" },
  out: { value: "<path>", help: "write <path>.key and <path>.pub in place of printing them" },
  wait: { help: "wait up to 30 s for a message" },
  json: { help: "print JSON" },
  url: { value: "<address>", help: "use the el at this address; IPC_API_KEY is sent if it is set" },
  config: { value: "<path>", help: "a config file in place of $EL_HOME/config.yaml" },
};

/** Thrown by a command whose arguments do not fit together, to print its usage line. */
export class UsageError extends Error {}

/** A command that fails as el-ipc's do: exit code 1, one line on stderr and nothing on stdout. */
export class IpcCommand extends Command {
  override error(): never {
    const name = this.parent instanceof IpcCommand ? `ipc ${this.name()}` : this.name();
    return super.error(`Usage: el ${name} ${this.usage()}`);
  }

  override action(run: Parameters<Command["action"]>[0]): this {
    return super.action(async (...args) => {
      try {
        await run.apply(this, args);
      } catch (error) {
        if (error instanceof UsageError) this.error();
        if (!codeOf(error)) throw error;
        const message = error instanceof ElError ? messageForCaller(error) : messageOf(error);
        process.stderr.write(`Error: ${message}\n`);
        process.exitCode = 1;
      }
    });
  }
}

/**
 * A subcommand of `el ipc`. Unlike in commander's own parsing, an argument may start with a dash.
 * One that `takesText` has only the options that it lists, and any other word is part of its text.
 * The others accept every option of `el ipc`, and refuse an unknown `--word`.
 */
export class IpcSubcommand extends IpcCommand {
  readonly #takesText: boolean;

  constructor(name: string, listed: OptionName[], { takesText = false } = {}) {
    super(name);
    this.#takesText = takesText;
    this.allowExcessArguments();
    for (const [option, { value, help }] of Object.entries(OPTIONS)) {
      const isListed = listed.includes(option as OptionName);
      if (takesText && !isListed) continue;
      const flags = value ? `--${option} ${value}` : `--${option}`;
      this.addOption(new Option(flags, help).hideHelp(!isListed));
    }
  }

  /** Commander returns as `unknown` everything from the first dashed word that is not an option. */
  override parseOptions(args: string[]): ParseOptionsResult {
    if (args[0] === "--help" || args[0] === "-h") return { operands: [], unknown: ["--help"] };
    const { operands, unknown } = super.parseOptions(args);
    const refused: string[] = [];
    for (const [index, word] of unknown.entries()) {
      if (word === "--") {
        operands.push(...unknown.slice(index + 1));
        break;
      }
      const name = /^--(\w+)(=|$)/.exec(word)?.[1];
      if (this.#takesText || !name) operands.push(word);
      // These two are on whatever value they are given, as in `--wait=true`.
      else if (name === "wait" || name === "json") this.setOptionValue(name, true);
      else refused.push(word);
    }
    return { operands, unknown: refused };
  }
}
