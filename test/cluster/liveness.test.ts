// In another container a process id means nothing, so these give records the wrong one.
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { createWorld, freePort } from "../support/world.ts";

const NO_SUCH_PID = 2 ** 30;

function rewritePids(world, pid) {
  const db = new Sqlite(join(world.elHome, "el.db"));
  db.exec(`UPDATE sessions SET profile = json_set(profile, '$.pid', ${pid});
    UPDATE entries SET value = json_set(value, '$.pid', ${pid})
    WHERE space IN ('el:host', 'el:ports')`);
  db.close();
}

async function withForeignSession(env = {}) {
  const world = await createWorld({ env: { EL_AGENT: "ann" } });
  const foreign = await world.inProcessSession({ env });
  rewritePids(world, NO_SUCH_PID);
  return { world, foreign };
}

test("a living session keeps its name", async () => {
  const { world } = await withForeignSession();
  expect(await (await world.inProcessSession()).call("status")).toContain("agent ann-2:");
});

test("a living session keeps its watches", async () => {
  const { world, foreign } = await withForeignSession();
  await foreign.call("watch", { kind: "timer", seconds: 600 });
  const [id] = /ss_\w+/.exec(await foreign.call("status"));
  const second = await world.inProcessSession();
  expect(await second.call("status")).toMatch(new RegExp(`timer-1 waits .*\\(${id}`));
});

test("a living host's address is known", async () => {
  const { world } = await withForeignSession();
  const { el } = await world.inProcessSession();
  expect(el.hostDirectory.localUrl()).toBe(world.url);
});

test("a living process's port is listed", async () => {
  const { foreign } = await withForeignSession({ IPC_PORT: String(await freePort()) });
  expect(await foreign.call("status")).toContain("Listener (ipc)");
});

test("a dead session's name and port are free, although its pid is in use", async () => {
  const world = await createWorld({ env: { EL_AGENT: "ann" } });
  await (await world.session({ env: { IPC_PORT: String(await freePort()) } })).kill();
  rewritePids(world, process.pid);
  const status = await (await world.inProcessSession()).call("status");
  expect(status).toContain("agent ann:");
  expect(status).not.toContain("Listener (ipc)");
});
