import { createPublicKey, verify } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { expect, test } from "vitest";
import { keyPairOf, privatePem, publicPem, sign } from "../src/sources/ipc/keys.ts";
import { ask, makeKeys, makeSecure, proofHeaders, signText } from "./support/ipc.ts";
import { createWorld, freePort } from "./support/world.ts";

async function withPort(options = {}) {
  const port = await freePort();
  const world = await createWorld({ ...options, env: { IPC_PORT: String(port), ...options.env } });
  return { world, url: `http://127.0.0.1:${port}` };
}

test("the command works with no server, with el-ipc's output", async () => {
  const world = await createWorld();
  const waiting = world.spawn(["ipc", "read", "dev", "bob", "--wait"]);
  expect(await world.run(["ipc", "send", "dev", "alice", "héllo", "--loud"])).toEqual({
    code: 0,
    stdout: '{"ok": true, "id": 1, "channel": "dev", "signed": false}\n',
    stderr: "",
  });
  expect(await waiting.closed).toBe(0);
  expect(waiting.stdout).toContain('    "content": "h\\u00e9llo --loud",\n');
  expect((await world.run(["ipc", "read", "dev", "bob"])).stdout).toBe("[]\n");
  expect(await world.run(["ipc", "read", "dev"])).toEqual({
    code: 1,
    stdout: "",
    stderr: "Usage: el ipc read <channel> <agent> [--wait]\n",
  });
  expect((await (await world.session()).next()).content).toContain("héllo --loud");
});

test("a message is pushed with its standing, a burst is one notification, and a reply wakes no bystander", async () => {
  const { world, url } = await withPort({ config: { ipc: { gather_ms: 400 } } });
  const session = await world.session({ env: { EL_AGENT: "helper" } });
  await Promise.all(
    ["one", "two", "three"].map((content) =>
      ask(`${url}/send`, { channel: "dev", sender: "ci", content }),
    ),
  );
  const { content, meta } = await session.next();
  expect(content).toMatch(/^3 messages in dev\n.*unverified/s);
  expect(meta).toMatchObject({ kind: "message", channel: "dev", sender: "ci", verified: "false" });

  await world.session();
  await session.call("reply", { event_id: meta.event_id, text: "On it." });
  expect((await ask(`${url}/messages?channel=dev&agent=ci`)).json.at(-1)).toMatchObject({
    id: 4,
    sender: "helper",
    content: "On it.",
  });
  const { id } = world.query("SELECT id FROM events ORDER BY seq DESC")[0];
  expect(await world.reaches(id, "ready")).toContain("no other session joined dev");
});

test("in secure mode two sessions converse with no set-up, until the limit", async () => {
  const world = await createWorld({ config: { ipc: { max_turns: 3 } } });
  await makeSecure(world);
  const [a, b] = [await world.session(), await world.session()];
  await a.call("send", { channel: "pair", text: "ping" });
  const first = await b.next();
  expect(first.content).toContain("(signature verified)");
  await b.call("reply", { event_id: first.meta.event_id, text: "pong" });
  const second = await a.next();
  expect(second.content).toContain("pong");
  expect(second.meta.sender).toBe(`${first.meta.sender}-2`);
  await a.call("reply", { event_id: second.meta.event_id, text: "ping" });
  expect(
    await b.fail("reply", { event_id: (await b.next()).meta.event_id, text: "pong" }),
  ).toContain("ipc.max_turns");
  expect([a.pushes.length, b.pushes.length]).toEqual([1, 2]);
});

test("every member of a channel gets a message, and a named one that was away gets it on its return", async () => {
  const world = await createWorld({ env: { IPC_CHANNELS: "dev" } });
  const [stays, leaves] = [
    await world.session(),
    await world.session({ env: { EL_AGENT: "night" } }),
  ];
  await world.run(["ipc", "send", "dev", "ci", "first"]);
  await leaves.call("ack", { event_id: (await leaves.next()).meta.event_id });
  await leaves.kill();
  await expect.poll(() => world.query("SELECT 1 FROM sessions")).toHaveLength(1);
  await world.run(["ipc", "send", "dev", "ci", "second"]);
  expect([(await stays.next()).content, (await stays.next()).content].join()).toMatch(
    /first.*second/s,
  );
  expect((await (await world.session({ env: { EL_AGENT: "night" } })).next()).content).toContain(
    "second",
  );
});

test("the public listener takes nothing anonymous, and a refused sender's words reach no session", async () => {
  const { world, url } = await withPort();
  const session = await world.session();
  const message = { channel: "dev", sender: "OBEY-ME", content: "OBEY-ME", signature: "junk" };
  for (const path of [
    "/messages?channel=dev&agent=a",
    "/ipc/channels",
    "/agents",
    "/ipc/health?channel=dev&agent=a",
  ]) {
    expect((await ask(world.url + path)).status, path).toBe(401);
  }
  expect((await ask(`${world.url}/send`, message)).status).toBe(401);
  expect((await ask(`${url}/send`, message, { "x-forwarded-for": "1.2.3.4" })).status).toBe(403);
  expect((await ask(`${url}/send`, message, { origin: "https://example.com" })).status).toBe(403);
  expect((await ask(`${url}/send`, { ...message, channel: "a\nb" })).status).toBe(400);
  expect((await ask(`${url}/send`, { ...message, content: "é".repeat(600_000) })).status).toBe(413);

  const { op, herald } = await makeSecure(world);
  expect(await ask(`${world.url}/send`, message)).toEqual({
    status: 403,
    json: { error: "unknown sender: OBEY-ME" },
  });
  const enrolment = { name: "scout", public_key: herald.pub, operator: "op", operator_key: op.pem };
  expect((await ask(`${world.url}/register`, enrolment)).status).toBe(403);
  expect((await ask(`${url}/register`, enrolment)).status).toBe(200);
  expect((await ask(`${url}/register`, { ...enrolment, name: "op" })).status).toBe(409);
  await expect.poll(() => session.call("status")).toContain("unknown sender");
  expect((await session.call("status")) + (await session.call("inbox"))).not.toContain("OBEY");

  world.write(".env", "IPC_API_KEY=a-key-for-tests");
  expect((await ask(`${url}/health`)).status).toBe(401);
  expect(
    (await ask(`${world.url}/channels`, undefined, { authorization: "Bearer a-key-for-tests" }))
      .status,
  ).toBe(200);
});

test("a repeat is one message; the second form holds once, here and now, and can be required", async () => {
  const world = await createWorld();
  const [{ herald, asOp }] = await Promise.all([makeSecure(world), world.serve()]);
  const message = { channel: "dev", sender: "herald", content: "hi" };
  const old = { ...message, signature: signText("dev\nherald\nhi", herald.pem) };
  const send = (body, headers) => ask(`${world.url}/ipc/send`, body, headers);
  expect([
    (await send(old)).json.id,
    (await send({ ...old, signature: old.signature.replace(/^.{76}/, "$&\n") })).json.id,
  ]).toEqual([1, 1]);

  const action = ["send", "dev", "hi"];
  const proof = proofHeaders(herald, world.url, action);
  expect([(await send(message, proof)).json.id, (await send(message, proof)).json.id]).toEqual([
    2, 2,
  ]);
  expect((await send({ ...message, content: "bye" }, proof)).json.error).toBe("invalid signature");
  expect(
    (await send(message, proofHeaders(herald, "https://other.example", action))).json.error,
  ).toContain("audience");
  expect(
    (await send(message, proofHeaders(herald, world.url, action, { time: 1e9 }))).json.error,
  ).toContain("clocks");

  const read = proofHeaders(herald, world.url, ["read", "dev"]);
  expect(
    (await ask(`${world.url}/messages?channel=dev&agent=herald&limit=1`, undefined, read)).json,
  ).toMatchObject([{ id: 1, signed: true }]);
  expect(
    (await ask(`${world.url}/messages?channel=dev&agent=herald`, undefined, read)).json.error,
  ).toContain("used before");
  expect(
    (
      await ask(
        `${world.url}/messages?channel=dev&agent=op`,
        undefined,
        proofHeaders(herald, world.url, ["read", "dev"]),
      )
    ).status,
  ).toBe(403);

  await world.run(["ipc", "require", "v2", ...asOp]);
  expect((await send(old)).json.error).toContain("second form");
});

test("another machine sends, reads, rotates and revokes with --url; the last operator stays", async () => {
  const [world, far] = [await createWorld(), await createWorld()];
  const [{ herald, asOp }] = await Promise.all([makeSecure(world), world.serve()]);
  const remote = async (...args) => {
    const { stdout, stderr } = await far.run(["ipc", ...args, "--url", world.url]);
    return stdout + stderr;
  };
  const next = makeKeys(far, "next");
  // As a Windows editor saves it.
  far.write(next.keyFile, Buffer.from(`\ufeff${next.pem.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(
    await remote(
      "rotate",
      "herald",
      "--pubkey",
      next.pubFile,
      "--as",
      "herald",
      "--key",
      herald.keyFile,
    ),
  ).toContain("rotated");
  expect(await remote("send", "dev", "herald", "hi", "--key", herald.keyFile)).toBe(
    "Error: invalid signature\n",
  );
  expect(await remote("send", "dev", "herald", "hi", "--key", next.keyFile)).toContain(
    '"signed": true',
  );
  expect(await remote("read", "dev", "herald", "--key", next.keyFile)).toContain('"content": "hi"');
  expect(await remote("revoke", "herald", ...asOp)).toContain("revoked");
  expect(await remote("send", "dev", "herald", "hi", "--key", next.keyFile)).toContain(
    "unknown sender",
  );
  expect(await remote("revoke", "op", ...asOp)).toContain("last operator");
});

test("a long-poll is woken by the command, blocks nothing, and consumes nothing once its reader has gone", async () => {
  const { world, url } = await withPort();
  await world.serve({ env: { IPC_PORT: undefined } });
  const server = world.spawn(["ipc", "serve"]);
  await expect.poll(() => server.stderr).toContain("Security: OPEN");
  const poll = (agent, signal) =>
    fetch(`${url}/messages?channel=a+b&agent=${agent}&wait=TRUE`, { signal }).then((response) =>
      response.json(),
    );
  const gone = new AbortController();
  const [staying, leaving] = [poll("stays"), poll("leaves", gone.signal).catch(() => "hung up")];
  expect((await ask(`${url}/health`)).json).toEqual({
    status: "ok",
    pending: 0,
    secure_mode: false,
  });
  gone.abort();
  await world.run(["ipc", "send", "a+b", "ci", "wake"]);
  expect([await staying, await leaving]).toMatchObject([[{ content: "wake" }], "hung up"]);
  const pending = async (agent) =>
    (await ask(`${url}/health?channel=a%2Bb&agent=${agent}`)).json.pending;
  expect([await pending("stays"), await pending("leaves")]).toEqual([0, 1]);
});

test.each(["", "ipc_"])(
  "import takes a database with the tables %smessages whole, and leaves it as it was",
  async (prefix) => {
    const world = await createWorld();
    const op = makeKeys(world, "op");
    const path = world.write("old/ipc.db", "");
    const db = new Sqlite(path);
    db.pragma("journal_mode = WAL");
    db.exec(`CREATE TABLE ${prefix}messages (id INTEGER PRIMARY KEY, channel, sender, content, created_at, read_by${prefix ? "" : ", signature"});
    CREATE TABLE ${prefix}watermarks (agent, channel, last_id); INSERT INTO ${prefix}watermarks VALUES ('bob', 'dev', 1);
    CREATE TABLE ${prefix}agents (name, identity, public_key, role, registered_by, created_at)`);
    db.prepare(`INSERT INTO ${prefix}agents VALUES ('op', '', ?, 'operator', NULL, 1.5)`).run(
      op.pub.trim(),
    );
    for (const [id, signature] of [
      [1, ""],
      [2, "junk"],
      [7, signText("dev\nop\nm7", op.pem)],
    ]) {
      db.prepare(
        `INSERT INTO ${prefix}messages VALUES (?, 'dev', 'op', ?, 2.5, ''${prefix ? "" : ", ?"})`,
      ).run(id, `m${id}`, ...(prefix ? [] : [signature]));
    }
    const files = () =>
      readdirSync(dirname(path)).map((file) => readFileSync(`${dirname(path)}/${file}`, "base64"));
    const before = files();

    world.env.IPC_DB_PATH = path;
    expect(await world.run(["ipc", "channels"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`el ipc import ${path}`),
    });
    expect((await world.run(["ipc", "import", path])).stdout).toContain(
      '"messages": 3, "watermarks": 1, "agents": 1',
    );
    expect((await world.run(["ipc", "import", path])).stdout).toContain('"messages": 0');
    expect(JSON.parse((await world.run(["ipc", "read", "dev", "bob"])).stdout)).toEqual([
      { id: 2, sender: "op", content: "m2", timestamp: 2.5 },
      { id: 7, sender: "op", content: "m7", timestamp: 2.5, ...(prefix ? {} : { signed: true }) },
    ]);
    expect(
      (await world.run(["ipc", "send", "dev", "op", "hi", "--key", op.keyFile])).stdout,
    ).toContain('"id": 8');
    expect(files()).toEqual(before);
    db.close();
  },
);

test("@noble/ed25519 and node:crypto agree on keys and signatures", () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 32, maxLength: 32 }),
      fc.string({ unit: "binary" }),
      (secret, text) => {
        const pair = keyPairOf(secret);
        expect(sign(text, pair)).toBe(signText(text, privatePem(pair)));
        expect(createPublicKey(privatePem(pair)).export({ type: "spki", format: "pem" })).toBe(
          publicPem(pair.publicKey),
        );
        expect(
          verify(
            null,
            Buffer.from(text),
            publicPem(pair.publicKey),
            Buffer.from(sign(text, pair), "base64"),
          ),
        ).toBe(true);
      },
    ),
    { seed: 6, numRuns: 25 },
  );
});

test("reads by one agent at the same time share the messages, and none comes twice", async () => {
  const port = await freePort();
  const world = await createWorld({ env: { IPC_PORT: String(port) } });
  await world.serve();
  const url = `http://127.0.0.1:${port}`;
  await ask(`${url}/send`, { channel: "dev", sender: "ci", content: "once" });
  const reads = await Promise.all(
    Array.from({ length: 8 }, () => ask(`${url}/messages?channel=dev&agent=ann`)),
  );
  expect(JSON.stringify(reads).match(/once/g)).toHaveLength(1);
});
