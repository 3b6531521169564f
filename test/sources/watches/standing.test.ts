import { expect, test } from "vitest";
import { watchingSession } from "../../support/watching.ts";

/** The second is wrong. Its report shows that a session has started the first. */
const config = { watches: [{ kind: "file", path: "*.flag" }, { kind: "log" }] };

test("a wrong standing watch is reported", async () => {
  const { session } = await watchingSession({ inProcess: true, config });
  expect((await session.next()).content).toMatch(
    /Watch 2 of the config file cannot start.*path is required/s,
  );
});

test("a standing watch runs in the oldest session", async () => {
  const { world, put, session, open } = await watchingSession({ inProcess: true, config });
  await session.next();
  const second = await open();
  put("a.flag");
  expect((await session.next()).content).toContain("a.flag");
  expect(world.query("SELECT 1 FROM entries WHERE key LIKE 'open:%'")).toHaveLength(1);
  await session.close();
  expect((await second.next()).content).toContain("cannot start");
  put("b.flag");
  expect((await second.next()).content).toContain("b.flag");
});
