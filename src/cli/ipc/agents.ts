// The commands that list and manage agents.
import { runAdminAction } from "../../sources/ipc/admin.ts";
import { describeAgents, type ListedAgent } from "../../sources/ipc/agents.ts";
import { agentCard } from "../../sources/ipc/card.ts";
import { publicPem, readPublicKey } from "../../sources/ipc/keys.ts";
import type { Action } from "../../sources/ipc/proof.ts";
import { pythonJson } from "../../sources/ipc/python-json.ts";
import { print } from "../output.ts";
import { withLocalIpc } from "./local.ts";
import { readKeyFile, signAction } from "./options.ts";
import { callRemote } from "./remote.ts";
import { type IpcOptions, UsageError } from "./subcommand.ts";

/** `body` is what the action's route takes. An action without one cannot be used with --url. */
async function signAndRun(options: IpcOptions, action: Action, body?: object): Promise<void> {
  const proof = options.as && signAction(options, options.as, action);
  if (!proof || (options.url && !body)) throw new UsageError();
  const result = options.url
    ? await callRemote(options, `/${action[0]}`, proof, body)
    : await withLocalIpc(options, ({ ctx }) => runAdminAction(ctx, proof, action));
  print(pythonJson(result));
}

function readPubkeyOption({ pubkey }: IpcOptions): string {
  return readPublicKey(readKeyFile(pubkey), pubkey ?? "");
}

export function register(name: string, options: IpcOptions): Promise<void> {
  const { identity = "" } = options;
  const key = readPubkeyOption(options);
  const body = { name, identity, public_key: publicPem(key) };
  return signAndRun(options, ["register", name, identity, key], body);
}

export function rotate(name: string, options: IpcOptions): Promise<void> {
  const key = readPubkeyOption(options);
  return signAndRun(options, ["rotate", name, key], { name, public_key: publicPem(key) });
}

export function revoke(name: string, options: IpcOptions): Promise<void> {
  return signAndRun(options, ["revoke", name], { name });
}

export function requireForm(form: string, options: IpcOptions): Promise<void> {
  return signAndRun(options, ["require", form]);
}

function formatAgent({ name, role, identity, registered_by }: ListedAgent): string {
  const id = identity ? ` id=${identity}` : "";
  const registrar = registered_by ? ` (registered by ${registered_by})` : "";
  return `  ${`[${role}]`.padEnd(10)} ${name}${id}${registrar}`;
}

export async function agents(options: IpcOptions): Promise<void> {
  const all: ListedAgent[] = options.url
    ? await callRemote(options, "/agents", signAction(options, options.as ?? "", ["agents"]))
    : await withLocalIpc(options, ({ ctx }) => describeAgents(ctx.storage));
  if (options.json) return print(pythonJson(all, 2));
  if (all.length === 0) print("No agents registered (open mode — anyone can send)");
  for (const agent of all) print(formatAgent(agent));
}

export async function card(options: IpcOptions): Promise<void> {
  const found = options.url
    ? await callRemote(options, "/.well-known/agent-card.json", undefined)
    : await withLocalIpc(options, (ipc) => agentCard(ipc));
  print(pythonJson(found, 2));
}
