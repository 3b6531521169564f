// Replays recordings of el-ipc, which are not part of el:
// EL_IPC_RECORDINGS=<folder> npm run test:recordings
import { verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { signText } from "../support/ipc.ts";
import { createWorld, freePort } from "../support/world.ts";

const folder = process.env.EL_IPC_RECORDINGS;
if (!folder) throw new Error("Set EL_IPC_RECORDINGS to the folder of the recordings.");
const text = (file) => readFileSync(join(folder, file), "utf8");
const json = (file) => JSON.parse(text(file));

/** What el answers where it differs on purpose, by step. docs/moving.md lists each. */
const DIFFERENT = {
  21: 400,
  22: 400,
  23: 400,
  26: 404,
  28: 404,
  47: 400,
  63: 200,
  65: 400,
  57: /^Error: the key file absent.key/,
  1: /^Usage: el ipc <serve\|send/,
};
/** Recorded messages that el does not store: a replay, and one with line breaks in its channel. */
const NOT_STORED = [14, 16];
const KEY_FILES = {
  herald: "herald.key",
  scout: "scout.key",
  stranger: "stranger.key",
  op: "operator.key",
  op2: "operator2.key",
};

/** A recorded answer, adjusted for the effects of those differences. */
function adjusted(value) {
  if (Array.isArray(value))
    return value
      .filter((each) => !NOT_STORED.includes(each?.id) && !each?.channel?.includes("\n"))
      .map(adjusted);
  if (typeof value !== "object" || value === null) return value;
  const copy = { ...value };
  if (copy.content === "not really signed") delete copy.signed;
  if (typeof copy.id === "number") copy.id -= NOT_STORED.filter((id) => id < value.id).length;
  if (copy.channel === "dev" && copy.count) copy.count--;
  if (copy.secure_mode && copy.pending) copy.pending--;
  if (copy.capabilities) copy.capabilities = { ...copy.capabilities, streaming: true };
  for (const key of ["timestamp", "created_at", "last_message"])
    if (key in copy) copy[key] = expect.any(Number);
  if (copy.url?.endsWith(":9876")) copy.url = expect.stringMatching(/^http:\/\/localhost:\d+$/);
  if (copy.did) copy.did = expect.stringMatching(/^did:key:z6Mk/);
  if (copy.skills)
    Object.assign(copy, {
      supportedInterfaces: expect.any(Array),
      securitySchemes: expect.any(Object),
      securityRequirements: expect.any(Array),
    });
  return copy;
}

/** Layout and escapes, without the values. */
const layout = (output) => output.replace(/[\d.]+/g, "0").slice(0, 60);

test("recorded requests and commands get el-ipc's answers", async () => {
  const world = await createWorld();
  const port = await freePort();
  const server = world.spawn(["ipc", "serve", String(port)]);
  await expect.poll(() => server.stderr).toContain("Security");
  const own = (file) => readFileSync(join(world.home, file), "utf8");

  // The private keys were left out, so each recorded signature is made again with this run's key
  // of the same agent.
  const signatures = new Map();
  const resign = ({ channel, sender, content, signature }) => {
    const signed = `${channel}\n${sender}\n${content}`;
    const bare = signature.replace(/[\n=]/g, "");
    const by = ["herald", "scout", "stranger"].find((name) =>
      verify(null, Buffer.from(signed), text(`keys/${name}.pub`), Buffer.from(bare, "base64")),
    );
    if (by) signatures.set(bare, signText(signed, own(KEY_FILES[by])));
    const made = signatures.get(bare) ?? signature;
    return signature.includes("\n")
      ? made.replace(/^.{76}/, "$&\n")
      : made.slice(0, signature.length);
  };
  const rewritten = ({ name, request: { body_text } }) => {
    if (!/"(signature|operator_key)"/.test(body_text ?? "")) return body_text;
    const body = JSON.parse(body_text);
    if (body.signature) body.signature = resign(body);
    if (body.public_key) body.public_key = own("scout.pub");
    if (body.operator_key?.startsWith("<"))
      body.operator_key = own(
        /wrong key|no operator/.test(name) ? "stranger.key" : KEY_FILES[body.operator],
      );
    return JSON.stringify(body);
  };

  for (const step of [...json("http.json"), ...json("cli.json").runs].sort(
    (a, b) => a.seq - b.seq,
  )) {
    const label = `${step.seq}: ${step.name}`;
    const differs = DIFFERENT[step.seq];
    if (step.request) {
      if (step.phase.includes("IPC_API_KEY")) world.write(".env", step.phase.split("+")[1]);
      const { method, path, headers } = step.request;
      const response = await fetch(`http://127.0.0.1:${port}${path}`, {
        method,
        headers,
        body: rewritten(step),
      });
      const body = await response.text();
      expect.soft(response.status, label).toBe(differs ?? step.response.status);
      if (differs) continue;
      expect.soft(JSON.parse(body), label).toEqual(adjusted(step.response.json));
      if (response.status !== 404)
        expect.soft(layout(body), label).toBe(layout(step.response.body_text));
      continue;
    }
    const { code, stdout, stderr } = await world.run(["ipc", ...step.argv], { env: step.env });
    if (step.argv[0] === "seed" && code === 0)
      world.write(join(world.home, KEY_FILES[step.argv[1]]), stdout);
    expect.soft(code, label).toBe(step.exit);
    if (differs) expect.soft(stderr, label).toMatch(differs);
    else expect.soft(stderr, label).toBe(step.stderr.replace("ipc-server.py", "el ipc"));
    if (/^[[{]/.test(step.stdout)) {
      expect.soft(JSON.parse(stdout), label).toEqual(adjusted(JSON.parse(step.stdout)));
      expect.soft(layout(stdout), label).toBe(layout(step.stdout));
    } else {
      const keyless = (output) =>
        output
          .replace(
            /-----BEGIN PRIVATE[^-]*-----[^-]*-----END PRIVATE KEY-----/,
            "<private key, PKCS#8 PEM>",
          )
          .replace(/^MCow.*/m, "");
      expect.soft(keyless(stdout), label).toBe(keyless(step.stdout));
    }
  }
});

test("the recorded database is imported whole", async () => {
  const world = await createWorld();
  expect((await world.run(["ipc", "import", join(folder, "el-ipc-secure.db")])).stdout).toContain(
    '"messages": 20, "watermarks": 6, "agents": 4',
  );
  expect(JSON.parse((await world.run(["ipc", "agent-card"])).stdout).did).toBe(
    json("did-key.json").did,
  );
  const { messages, watermarks } = json("db-dump.json");
  const read = async (channel, agent) =>
    JSON.parse((await world.run(["ipc", "read", channel, agent])).stdout);
  const channels = new Set(messages.map(({ channel }) => channel));
  const newReaders = [...channels].map((channel) => ({ agent: "new", channel, last_id: 0 }));
  for (const { agent, channel, last_id } of [...watermarks, ...newReaders]) {
    const unread = messages.filter((each) => each.channel === channel && each.id > last_id);
    expect(await read(channel, agent)).toEqual(
      unread.map(({ id, sender, content, created_at, signature }) => ({
        id,
        sender,
        content,
        timestamp: created_at,
        ...(signature && ![3, 16].includes(id) && { signed: true }),
      })),
    );
  }
});
