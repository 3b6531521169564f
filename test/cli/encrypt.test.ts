import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const onDisk = ({ elHome }) =>
  readdirSync(elHome)
    .filter((file) => file.startsWith("el."))
    .map((file) => readFileSync(join(elHome, file), "latin1"))
    .join();

test("a new database is encrypted from the start", async () => {
  const world = await createWorld({ env: { EL_ENCRYPTION_SECRET: "the-first-secret" } });
  const session = await world.session();
  await world.post(...reviewComment({ body: "zebra", title: "zebra", file: "zebra" }));
  await session.call("send", { channel: "dev", text: "zebra" });
  expect((await session.next()).content).toContain("zebra");
  expect(onDisk(world)).not.toContain("zebra");
});

test("el encrypt waits for el to stop", async () => {
  const world = await createWorld();
  await world.inProcessSession();
  expect((await world.run(["encrypt", "on"])).stderr).toContain("el is running");
});

test("a wrong or missing secret changes nothing", async () => {
  const world = await createWorld({ env: { EL_ENCRYPTION_SECRET: "the-first-secret" } });
  await (await world.inProcessSession()).close();
  const before = readFileSync(join(world.elHome, "el.db"));
  expect(
    (await world.run(["encrypt", "off"], { env: { EL_ENCRYPTION_SECRET: "wrong" } })).stderr,
  ).toContain("another secret");
  expect(
    await (await world.session({ env: { EL_ENCRYPTION_SECRET: undefined } })).call("status"),
  ).toContain("is encrypted. Set EL_ENCRYPTION_SECRET");
  expect(readFileSync(join(world.elHome, "el.db")).equals(before)).toBe(true);
});

test("on, rotate and off keep everything", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession();
  await world.post(...reviewComment({ body: "zebra" }));
  await session.call("send", { channel: "dev", text: "zebra" });
  await session.close();
  const contents = () =>
    [
      "SELECT title, content FROM events",
      "SELECT * FROM requests",
      "SELECT * FROM pushes",
      "SELECT * FROM journal",
      "SELECT * FROM entries",
    ].map((sql) => world.query(sql));
  const before = contents();
  const run = async (args, secret, more = {}) => {
    const { stdout, stderr } = await world.run(args, {
      env: { EL_ENCRYPTION_SECRET: secret, ...more },
    });
    return stdout + stderr;
  };
  expect(await run(["events"], "first")).toContain("el encrypt on");
  await run(["encrypt", "on"], "first");
  expect(onDisk(world)).not.toContain("zebra");
  await run(["encrypt", "rotate"], "first", { EL_ENCRYPTION_SECRET_NEW: "second" });
  expect(await run(["events"], "second")).toContain("bob commented");
  await run(["encrypt", "off"], "second");
  expect(contents()).toEqual(before);
});
