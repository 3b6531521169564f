import { existsSync, writeFileSync } from "node:fs";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { runAdminAction } from "../../sources/ipc/admin.ts";
import { addAgent, describeAgents } from "../../sources/ipc/agents.ts";
import { agentCard } from "../../sources/ipc/card.ts";
import { makeKeyPair, privatePem, publicPem, readPublicKey } from "../../sources/ipc/keys.ts";
import type { Action } from "../../sources/ipc/proof.ts";
import { pythonJson } from "../../sources/ipc/python-json.ts";
import { checkName } from "../../sources/ipc/refusal.ts";
import { ensureSessionKey } from "../../sources/ipc/session-messages.ts";
import { print } from "../output.ts";
import { type Arguments, locally, prove, readKeyFile, Usage } from "./arguments.ts";
import { remotely } from "./remote.ts";

const tell = (text: string): boolean => process.stderr.write(`${text}\n`);

export async function seed(args: Arguments): Promise<void> {
  const [name = ""] = args.words;
  if (!name || args.flags.url) throw new Usage();
  const key = makeKeyPair();
  await locally(args, ({ ctx }) =>
    ctx.update((tx) =>
      addAgent(tx, {
        name,
        identity: "",
        role: "operator",
        publicKey: key.publicKey,
        registeredBy: null,
        createdAt: ctx.now() / SECOND,
      }),
    ),
  );
  tell(
    `[ipc] Operator '${name}' seeded. Public key stored in DB.\n[ipc] SAVE THE PRIVATE KEY BELOW — it cannot be recovered.\n`,
  );
  print(privatePem(key));
}

export function keygen({ flags: { out } }: Arguments): void {
  const key = makeKeyPair();
  if (!out) {
    tell("--- PRIVATE KEY ---");
    print(privatePem(key));
    tell("--- PUBLIC KEY ---");
    print(publicPem(key.publicKey));
    return;
  }
  const path = expandPath(out);
  if (existsSync(`${path}.key`))
    throw new ElError(
      "conflict",
      `${out}.key exists, and a key cannot be recovered. Remove it, or choose another name`,
    );
  writeFileSync(`${path}.key`, privatePem(key), { mode: 0o600, flag: "wx" });
  writeFileSync(`${path}.pub`, publicPem(key.publicKey));
  tell(`[ipc] Private key: ${out}.key (chmod 600)\n[ipc] Public key:  ${out}.pub`);
}

export async function pubkey(args: Arguments): Promise<void> {
  const [name = ""] = args.words;
  checkName("name", name);
  print(
    publicPem((await locally(args, ({ ctx }) => ensureSessionKey(ctx, name))).publicKey).trimEnd(),
  );
}

async function order(args: Arguments, action: Action, body?: object): Promise<void> {
  const proof = args.flags.as && prove(args, args.flags.as, action);
  if (!proof || (args.flags.url && !body)) throw new Usage();
  print(
    pythonJson(
      await (args.flags.url
        ? remotely(args, `/${action[0]}`, proof, body)
        : locally(args, ({ ctx }) => runAdminAction(ctx, proof, action))),
    ),
  );
}

function givenKey({ flags: { pubkey } }: Arguments): string {
  return readPublicKey(readKeyFile(pubkey), pubkey ?? "");
}

export function register(args: Arguments): Promise<void> {
  const [name = "", identity = "", key = ""] = [args.words[0], args.flags.identity, givenKey(args)];
  return order(args, ["register", name, identity, key], {
    name,
    identity,
    public_key: publicPem(key),
  });
}

export function rotate(args: Arguments): Promise<void> {
  const [name = "", key = ""] = [args.words[0], givenKey(args)];
  return order(args, ["rotate", name, key], { name, public_key: publicPem(key) });
}

export function revoke(args: Arguments): Promise<void> {
  const [name = ""] = args.words;
  return order(args, ["revoke", name], { name });
}

export function requireForm(args: Arguments): Promise<void> {
  return order(args, ["require", args.words[0] ?? ""]);
}

export async function agents(args: Arguments): Promise<void> {
  const all = await (args.flags.url
    ? remotely<object[]>(args, "/agents", prove(args, args.flags.as ?? "", ["agents"]))
    : locally(args, ({ ctx }) => describeAgents(ctx.storage)));
  if (args.flags.json) return print(pythonJson(all, 2));
  if (all.length === 0) print("No agents registered (open mode — anyone can send)");
  for (const { name, role, identity, registered_by } of all as Record<string, string>[]) {
    print(
      `  ${`[${role}]`.padEnd(10)} ${name}${identity && ` id=${identity}`}${registered_by ? ` (registered by ${registered_by})` : ""}`,
    );
  }
}

export async function card(args: Arguments): Promise<void> {
  print(
    pythonJson(
      await (args.flags.url
        ? remotely(args, "/.well-known/agent-card.json", undefined)
        : locally(args, (ipc) => agentCard(ipc))),
      2,
    ),
  );
}
