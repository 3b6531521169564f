import { expect, test } from "vitest";
import { reviewComment, run } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

test("an event that nobody takes expires", async () => {
  const world = await createWorld({ config: { routing: { wait_ms: 200 } } });
  await world.inProcessSession({ dir: world.checkout("https://github.com/acme/other") });
  const { event_id } = await world.post(...reviewComment());
  await expect
    .poll(() => world.event(event_id))
    .toMatchObject({
      state: "expired",
      reason: expect.stringContaining("no session is in acme/app"),
    });
});

test("pruning reports an unseen event as a gap", async () => {
  const world = await createWorld({
    config: { routing: { wait_ms: 7 * 86_400_000 }, retention: { days: 1 } },
  });
  const first = await world.inProcessSession({ profile: { headless: true } });
  await world.post(...reviewComment());
  await world.post(...run({ conclusion: "success" }));
  await first.close();
  world.fakeClock()(2 * 86_400_000);
  const session = await world.session({
    dir: world.checkout("https://github.com/acme/other"),
  });
  expect(await session.next()).toMatchObject({
    content: expect.stringMatching(/^Gap: 1 event .*1 review/s),
    meta: { kind: "gap" },
  });
  expect(await world.events()).toHaveLength(1);
});

test("raw requests are pruned by size, and events stay", async () => {
  const world = await createWorld({
    config: { retention: { max_mb: 1 }, routing: { pass_after_ms: 400 } },
  });
  await world.inProcessSession();
  for (let i = 0; i < 5; i++) await world.post("push", { filler: "x".repeat(400_000) });
  await expect.poll(() => world.query("SELECT id FROM requests")).toEqual([{ id: 4 }, { id: 5 }]);
  expect(await world.events()).toHaveLength(5);
});
