// Every released format opens, whole. For a new one, run this with EL_NEW_FIXTURE=1 and commit what
// it writes.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { FORMAT } from "../src/store/migrations.ts";
import { createGitHub } from "./support/github.ts";
import { makeSecure } from "./support/ipc.ts";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

const MADE_AT = Date.UTC(2026, 11, 1);
const DELIVERY = { headers: { "x-github-delivery": "the-first-delivery" } };

async function worldAt(time, secret, options) {
  const world = await createWorld({
    env: { EL_ENCRYPTION_SECRET: secret, EL_AGENT: "ann" },
    ...options,
  });
  world.fakeClock()(time - Date.now());
  return world;
}

async function makeFixture(file, secret) {
  const world = await worldAt(MADE_AT, secret, { config: { server: { debounce_ms: 30_000 } } });
  const session = await world.session();
  await world.post(...run({ id: 1, branch: "seen" }), DELIVERY);
  await session.call("ack", { event_id: (await session.next()).meta.event_id });
  await world.post(...run({ id: 2, branch: "green", conclusion: "success" }));
  await world.post(...run({ id: 3, branch: "unconfirmed" }));
  await session.next();
  await world.post(...reviewComment({ body: "Held in its window" }));
  await makeSecure(world);
  await session.call("send", { channel: "dev", text: "Kept in the history" });
  await session.kill();
  const copy = join(world.home, "copy.db");
  const db = new Sqlite(join(world.elHome, "el.db"));
  db.prepare("UPDATE sessions SET profile = replace(profile, ?, '/home/ann')").run(world.home);
  db.exec(`VACUUM INTO '${copy}'`).close();
  writeFileSync(file, gzipSync(readFileSync(copy)));
}

const cases = Array.from({ length: FORMAT }).flatMap((_, i) => [
  [`format-${i + 1}`, undefined],
  [`format-${i + 1}-encrypted`, "the-fixture's-secret"],
]);

test.each(cases)(
  "a database of %s opens, and carries on where it stopped",
  async (name, secret) => {
    const file = join(import.meta.dirname, "fixtures", `${name}.db.gz`);
    if (process.env.EL_NEW_FIXTURE && !existsSync(file)) await makeFixture(file, secret);
    const github = await createGitHub();
    const world = await worldAt(MADE_AT + 600_000, secret, { github });
    world.write("el.db", gunzipSync(readFileSync(file)));
    const stored = await world.events();
    expect(stored.slice(0, 4).map(({ state }) => state)).toEqual([
      "seen",
      "ignored",
      "pushed",
      "held",
    ]);
    const [seen, , unconfirmed, held] = stored.map(({ id }) => id);

    const session = await world.session();
    const pushed = (id) => session.pushes.find(({ meta }) => meta.event_id === id);
    await expect
      .poll(() => pushed(unconfirmed)?.meta)
      .toMatchObject({ branch: "unconfirmed", replayed: "true" });
    await expect.poll(() => pushed(held)?.content).toContain("Held in its window");
    await session.call("reply", { event_id: held, text: "Done." });
    expect(github.posted).toHaveLength(1);
    expect(await world.post(...run({ id: 9 }), DELIVERY)).toMatchObject({
      state: "duplicate",
      event_id: seen,
    });
    expect(pushed(seen)).toBeUndefined();
    expect((await world.run(["ipc", "read", "dev", "herald"])).stdout).toContain(
      "Kept in the history",
    );
    expect((await world.run(["ipc", "agents"])).stdout).toMatch(/op.*herald|herald.*op/s);
  },
);
