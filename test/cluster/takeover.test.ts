import { expect, test } from "vitest";
import { reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const hostOf = async (session) =>
  Number(/Host: process (\d+)/.exec(await session.call("status"))?.[1]);

test("sessions that start together take over in turn", async () => {
  const world = await createWorld();
  let sessions = await Promise.all(Array.from({ length: 4 }, () => world.session()));
  while (sessions.length > 1) {
    await expect.poll(async () => new Set(await Promise.all(sessions.map(hostOf))).size).toBe(1);
    const pid = await hostOf(sessions[0]);
    await sessions.find(({ child }) => child.pid === pid).kill();
    sessions = sessions.filter(({ child }) => child.pid !== pid);
    await expect.poll(() => fetch(`${world.url}/health`).then(({ ok }) => ok)).toBe(true);

    const { event_id } = await world.post(...reviewComment());
    const takers = () =>
      sessions.filter(({ pushes }) => pushes.some(({ meta }) => meta.event_id === event_id));
    await expect.poll(() => takers().length).toBe(1);
  }
});

test("kill -9 inside a window keeps the batch", async () => {
  const world = await createWorld({ config: { server: { debounce_ms: 3000 } } });
  const first = await world.session();
  const answers = [
    await world.post(...reviewComment({ body: "one" })),
    await world.post(...reviewComment({ body: "two" })),
  ];
  await first.kill();
  expect(answers.map(({ state }) => state)).toEqual(["held", "held"]);
  const { content, meta } = await (await world.inProcessSession()).next();
  expect(content).toMatch(/one.*two/s);
  expect(meta).not.toHaveProperty("replayed");
});

test("kill -9 under load loses no accepted event", async () => {
  const world = await createWorld();
  const accepted = [];
  for (const killAfter of [1, 7, 23, 40]) {
    const session = await world.session();
    const target = accepted.length + killAfter;
    const sender = async () => {
      for (;;) {
        const answer = await world.post(...reviewComment()).catch(() => undefined);
        if (!answer) return;
        expect(answer.status).toBe(202);
        if (accepted.push(answer.event_id) >= target) session.child.kill("SIGKILL");
      }
    };
    await Promise.all(Array.from({ length: 6 }, sender));
    await session.closed;
  }
  const last = await world.inProcessSession();
  await expect
    .poll(() => accepted.filter((id) => !JSON.stringify(last.pushes).includes(id)))
    .toEqual([]);
});

test("only an unconfirmed event comes again", async () => {
  const world = await createWorld();
  const first = await world.session();
  const confirmed = await world.post(...reviewComment({ pr: 1 }));
  const unconfirmed = await world.post(...reviewComment({ pr: 2 }));
  await first.next();
  await first.next();
  await first.call("ack", { event_id: [confirmed.event_id] });
  await first.kill();

  const second = await world.inProcessSession();
  expect((await second.next()).meta).toMatchObject({
    event_id: unconfirmed.event_id,
    replayed: "true",
  });
  await second.call("ack", { event_id: unconfirmed.event_id });
  await second.close();

  const third = await world.inProcessSession();
  const fresh = await world.post(...reviewComment({ pr: 3 }));
  expect((await third.next()).meta.event_id).toBe(fresh.event_id);
  expect(second.pushes).toHaveLength(1);
});

test("the host passes on a dead session's events", async () => {
  const world = await createWorld();
  const catchAll = await world.inProcessSession();
  const onBranch = await world.session({ dir: world.checkout(undefined, "feature") });
  const { event_id } = await world.post(...reviewComment());
  expect((await onBranch.next()).meta.event_id).toBe(event_id);
  expect(catchAll.pushes).toEqual([]);
  await onBranch.kill();
  expect((await catchAll.next()).meta).toMatchObject({ event_id, replayed: "true" });
});

test("a home too long for a socket's path works", async () => {
  const world = await createWorld();
  const env = { EL_HOME: `${world.home}/${"long-".repeat(30)}`, REVIEW_DEBOUNCE_MS: "0" };
  await world.serve({ env });
  const session = await world.session({ env });
  await world.post(...reviewComment());
  expect((await session.next()).meta.kind).toBe("review");
});
