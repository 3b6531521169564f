import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const KILLS = Number(process.env.EL_KILLS ?? 40);
const SESSIONS = 3;

test(`${KILLS} kill -9s at random moments under load lose nothing that was accepted`, {
  timeout: 120_000 + KILLS * 2000,
}, async () => {
  const world = await createWorld({ config: { server: { debounce_ms: 40 } } });
  const shown = new Set();
  const exits = [];
  const open = async () => {
    const session = await world.session({ joined: false });
    void session.closed.then((code) => exits.push(code));
    // As a model would: it reads a push, and confirms it. Now and then it looks into the inbox.
    const read = (text) => {
      for (const remark of text.match(/remark-\d+\./g) ?? []) shown.add(remark);
    };
    session.client.fallbackNotificationHandler = async ({ params: { content, meta } }) => {
      read(content);
      await session.attempt("ack", { event_id: meta.event_id }).catch(() => "it was killed");
    };
    return Object.assign(session, { drain: async () => read(await session.call("inbox")) });
  };
  const sessions = await Promise.all(Array.from({ length: SESSIONS }, open));

  const accepted = new Map();
  let sent = 0;
  let isLoaded = true;
  const sender = async () => {
    while (isLoaded) {
      const remark = `remark-${++sent}.`;
      const [delivery, headers] = [
        reviewComment({ body: remark, pr: sent % 50 }),
        { "x-github-delivery": randomUUID() },
      ];
      // Half of the senders' failures are tried again, under the same id.
      for (let tries = sent % 2; tries >= 0 && !accepted.has(remark); tries--) {
        const answer = await world.post(...delivery, { headers }).catch(() => undefined);
        if (answer?.status < 300) accepted.set(remark, answer.event_id);
        await sleep(20);
      }
    }
  };
  const senders = Array.from({ length: 3 }, sender);
  for (const [victim, pause] of fc.sample(fc.tuple(fc.nat(SESSIONS - 1), fc.nat(60)), {
    seed: 11,
    numRuns: KILLS,
    unbiased: true,
  })) {
    await sleep(pause);
    await sessions[victim].kill();
    sessions[victim] = await open();
  }
  isLoaded = false;
  await Promise.all(senders);

  const unseen = async () => {
    await Promise.all(sessions.map((session) => session.drain()));
    return world.query("SELECT id, state, reason FROM events WHERE state <> 'seen'");
  };
  await expect.poll(unseen, { timeout: 60_000, interval: 200 }).toEqual([]);
  const stored = new Set(world.query("SELECT id FROM events").map(({ id }) => id));
  expect(accepted.size).toBeGreaterThan(KILLS);
  expect([...accepted].filter(([remark, id]) => !shown.has(remark) || !stored.has(id))).toEqual([]);
  expect(stored.size).toBe(shown.size);
  expect(exits).toEqual(Array(KILLS).fill("SIGKILL"));
  expect(world.query("PRAGMA integrity_check")).toEqual([{ integrity_check: "ok" }]);
  console.log(`${accepted.size} of ${sent} deliveries were accepted, and all of them seen.`);
});
