import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, onTestFinished, test } from "vitest";
import { importDatabase } from "../../../src/sources/ipc/import.ts";
import { ask, makeKeys, signText } from "../../support/ipc.ts";
import { createWorld } from "../../support/world.ts";
import { startIpc } from "./support.ts";

/** An el-ipc database that is still open. The sidecar's has a prefix, and keeps no signatures. */
function oldDatabase(world, prefix = "") {
  const op = makeKeys(world, "op");
  const path = world.write("old/ipc.db", "");
  const db = new Sqlite(path);
  onTestFinished(() => db.close());
  db.pragma("journal_mode = WAL");
  db.exec(`
    CREATE TABLE ${prefix}messages
      (id INTEGER PRIMARY KEY, channel, sender, content, created_at, read_by, signature);
    CREATE TABLE ${prefix}watermarks (agent, channel, last_id);
    CREATE TABLE ${prefix}agents (name, identity, public_key, role, registered_by, created_at);
    INSERT INTO ${prefix}watermarks VALUES ('bob', 'dev', 1);
    INSERT INTO ${prefix}agents VALUES ('op', '', '${op.pub.trim()}', 'operator', NULL, 1.5);
    INSERT INTO ${prefix}messages VALUES
      (1, 'dev', 'op', 'm1', 2.5, '', ''),
      (2, 'dev', 'op', 'm2', 2.5, '', 'junk'),
      (7, 'dev', 'op', 'm7', 2.5, '', '${signText("dev\nop\nm7", op.pem)}');`);
  if (prefix) db.exec(`ALTER TABLE ${prefix}messages DROP COLUMN signature`);
  const folder = dirname(path);
  const files = () => readdirSync(folder).map((file) => readFileSync(join(folder, file), "base64"));
  return { path, op, files };
}

describe.each([
  ["el-ipc's database", "", { signed: true }],
  ["the sidecar's database", "ipc_", {}],
])("%s", (_which, prefix, signed) => {
  async function imported() {
    const started = await startIpc();
    const old = oldDatabase(started.world, prefix);
    const before = old.files();
    return { ...started, ...old, before, counts: await importDatabase(started.ctx, old.path) };
  }

  test("is imported once, and left unchanged", async () => {
    const { ctx, path, counts, files, before } = await imported();
    expect(counts).toEqual({ messages: 3, watermarks: 1, agents: 1 });
    expect(await importDatabase(ctx, path)).toMatchObject({ messages: 0 });
    expect(files()).toEqual(before);
  });

  test("keeps its ids, watermarks and keys", async () => {
    const { url, op } = await imported();
    expect((await ask(`${url}/messages?channel=dev&agent=bob`)).json).toEqual([
      { id: 2, sender: "op", content: "m2", timestamp: 2.5 },
      { id: 7, sender: "op", content: "m7", timestamp: 2.5, ...signed },
    ]);
    const signature = signText("dev\nop\nhi", op.pem);
    const message = { channel: "dev", sender: "op", content: "hi", signature };
    expect((await ask(`${url}/send`, message)).json.id).toBe(8);
  });

  test("is noticed at IPC_DB_PATH", async () => {
    const world = await createWorld();
    const { path } = oldDatabase(world, prefix);
    const session = await world.inProcessSession({ env: { IPC_DB_PATH: path } });
    expect(await session.call("status")).toContain(`el ipc import ${path}`);
  });
});

test("commands fail until IPC_DB_PATH is imported", async () => {
  const world = await createWorld();
  const { path, op, files } = oldDatabase(world);
  const before = files();
  world.env.IPC_DB_PATH = path;
  expect(await world.run(["ipc", "channels"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`el ipc import ${path}`),
  });
  const imported = await world.run(["ipc", "import", path]);
  expect(imported.stdout).toContain('"messages": 3, "watermarks": 1, "agents": 1');
  const sent = await world.run(["ipc", "send", "dev", "op", "hi", "--key", op.keyFile]);
  expect(sent.stdout).toContain('"id": 8');
  expect(files()).toEqual(before);
});
