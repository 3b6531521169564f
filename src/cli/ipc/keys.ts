// The commands that make and print keys.
import { existsSync, writeFileSync } from "node:fs";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { addAgent } from "../../sources/ipc/agents.ts";
import { makeKeyPair, privatePem, publicPem } from "../../sources/ipc/keys.ts";
import { checkName } from "../../sources/ipc/names.ts";
import { ensureSessionKey } from "../../sources/ipc/session-messages.ts";
import { print } from "../output.ts";
import { withLocalIpc } from "./local.ts";
import { type IpcOptions, UsageError } from "./subcommand.ts";

function printToStderr(text: string): void {
  process.stderr.write(`${text}\n`);
}

export async function seed(name: string, options: IpcOptions): Promise<void> {
  if (!name || options.url) throw new UsageError();
  const key = makeKeyPair();
  await withLocalIpc(options, ({ ctx }) =>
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
  printToStderr(`[ipc] Operator '${name}' seeded. Public key stored in DB.`);
  printToStderr("[ipc] SAVE THE PRIVATE KEY BELOW — it cannot be recovered.\n");
  print(privatePem(key));
}

export function keygen({ out }: IpcOptions): void {
  const key = makeKeyPair();
  if (!out) {
    printToStderr("--- PRIVATE KEY ---");
    print(privatePem(key));
    printToStderr("--- PUBLIC KEY ---");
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
  printToStderr(`[ipc] Private key: ${out}.key (chmod 600)\n[ipc] Public key:  ${out}.pub`);
}

export async function pubkey(name: string, options: IpcOptions): Promise<void> {
  checkName("name", name);
  const { publicKey } = await withLocalIpc(options, ({ ctx }) => ensureSessionKey(ctx, name));
  print(publicPem(publicKey).trimEnd());
}
