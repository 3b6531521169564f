import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import {
  Arrivals,
  describeChannels,
  type ListedMessage,
  moveWatermark,
  readPage,
  watermarkOf,
} from "../../sources/ipc/history.ts";
import { importDatabase } from "../../sources/ipc/import.ts";
import { postMessage } from "../../sources/ipc/messages.ts";
import { pythonJson } from "../../sources/ipc/python-json.ts";
import { checkName, Refusal } from "../../sources/ipc/refusal.ts";
import { print } from "../output.ts";
import { type Arguments, locally, prove } from "./arguments.ts";
import { remotely } from "./remote.ts";

export async function send(args: Arguments): Promise<void> {
  const [channel = "", sender = "", ...words] = args.words;
  const message = { channel, sender, content: words.join(" ") };
  const proof = prove(args, sender, ["send", channel, message.content]);
  const id = args.flags.url
    ? (await remotely<{ id: number }>(args, "/send", proof, message)).id
    : await locally(args, (ipc) => postMessage(ipc, { ...message, proof })).catch((error) =>
        Promise.reject(reworded(error, sender)),
      );
  print(pythonJson({ ok: true, id, channel, signed: proof !== undefined }));
}

/** el-ipc's command has other words than its server. */
function reworded(error: unknown, sender: string): unknown {
  const words: Record<string, string> = {
    unsigned: "secure mode active — --key <private-key-file> required",
    unknown: `unknown sender '${sender}' — not registered`,
    forged: "signature does not match registered public key",
  };
  return error instanceof Refusal && error.sort
    ? new ElError(error.code, words[error.sort] ?? "")
    : error;
}

export async function read(args: Arguments): Promise<void> {
  const [channel = "", agent = ""] = args.words;
  checkName("agent", agent);
  const wait = args.flags.wait !== undefined;
  if (args.flags.url) {
    const path = `/messages?channel=${encodeURIComponent(channel)}&agent=${encodeURIComponent(agent)}&wait=${wait}`;
    return print(pythonJson(await remotely(args, path, prove(args, agent, ["read", channel])), 2));
  }
  await locally(args, async ({ ctx }) => {
    const unread = (): ListedMessage[] =>
      readPage(ctx, channel, watermarkOf(ctx.storage, agent, channel));
    const found = wait
      ? await new Arrivals(SECOND / 2).wait(ctx, channel, unread, ctx.signal)
      : unread();
    const failure = await new Promise((written) =>
      process.stdout.write(`${pythonJson(found, 2)}\n`, written),
    );
    const last = found.at(-1);
    if (!last || failure) return;
    await moveWatermark(ctx, agent, channel, last.id);
    if (readPage(ctx, channel, last.id, 1).length > 0)
      process.stderr.write("[ipc] More messages are waiting. Read again.\n");
  });
}

export async function channels(args: Arguments): Promise<void> {
  const all = args.flags.url
    ? remotely(args, "/channels", prove(args, args.flags.as ?? "", ["channels"]))
    : locally(args, ({ ctx }) => describeChannels(ctx));
  print(pythonJson(await all, 2));
}

export async function importFrom(args: Arguments): Promise<void> {
  const imported = await locally(
    args,
    ({ ctx }) => importDatabase(ctx, expandPath(args.words[0] ?? "")),
    {
      importing: true,
    },
  );
  print(pythonJson({ ok: true, ...imported }));
}
