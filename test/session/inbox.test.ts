import { describe, expect, test } from "vitest";
import { reviewComment, run } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

async function postComments(world, count) {
  const ids = [];
  for (let pr = 1; pr <= count; pr++) {
    ids.push((await world.post(...reviewComment({ pr, body: `comment-${pr}.` }))).event_id);
  }
  return ids;
}

async function withSession(env = {}) {
  const world = await createWorld({ env });
  return { world, session: await world.inProcessSession() };
}

describe("a backlog", () => {
  /** Five comments and a superseded failure wait for a session whose limit is two pushes. */
  async function afterBacklog(start = "inProcessSession") {
    const world = await createWorld({ env: { EL_MAX_PUSHES_PER_MINUTE: "2" } });
    await world.inProcessSession({ profile: { headless: true } });
    await world.post(...run({ id: 5 }));
    const ids = await postComments(world, 5);
    await world.post(...run({ id: 6, conclusion: "success" }));
    const session = await world[start]();
    await expect.poll(() => session.pushes).toHaveLength(3);
    return { world, session, ids, pushed: session.pushes.map(({ meta }) => meta.event_id) };
  }

  test("comes whole up to the limit, then as a digest", async () => {
    const { session, ids, pushed } = await afterBacklog("session");
    expect(pushed.slice(0, 2)).toEqual(ids.slice(0, 2));
    expect(session.pushes[2]).toMatchObject({
      content: expect.stringMatching(/^3 more events.*3 review.*inbox/s),
      meta: { kind: "digest" },
    });
    expect(session.pushes[2].content).not.toContain("comment-");
  });

  test("leaves what was only counted for inbox", async () => {
    const { world, session, ids, pushed } = await afterBacklog();
    expect(await session.call("ack", { event_id: pushed })).toContain("[el: 3 events unseen");
    expect(await session.call("inbox")).toMatch(/comment-3.*comment-4.*comment-5.*No more unseen/s);
    const states = (await world.events()).map(({ state }) => state);
    expect(states).toEqual(["superseded", ...ids.map(() => "seen"), "ignored"]);
  });
});

test("what follows a digest is in the inbox at once", async () => {
  const { world, session } = await withSession({ EL_MAX_PUSHES_PER_MINUTE: "1" });
  await postComments(world, 2);
  await session.next();
  expect((await session.next()).meta.kind).toBe("digest");
  const { event_id } = await world.post(...run());
  await expect.poll(() => world.reaches(event_id, "ready")).toContain("past the push limit");
  expect(await session.call("inbox")).toContain(event_id);
  expect(session.pushes).toHaveLength(2);
});

test("other tools remind of unseen events", async () => {
  const { world, session } = await withSession();
  await postComments(world, 2);
  expect(await session.call("status")).toContain("[el: 2 events unseen: call inbox]");
  await session.call("inbox");
  expect(await session.call("status")).not.toContain("unseen");
});

test("inbox pages, and confirms only what it returned", async () => {
  const { world, session } = await withSession();
  const ids = await postComments(world, 30);
  const first = await session.call("inbox");
  expect(first).toContain("5 events still unseen");
  await world.reaches(ids[29], "pushed");
  const second = await session.call("inbox");
  expect(ids.filter((id) => first.includes(id) === second.includes(id))).toEqual([]);
});

test("a very long text continues at an offset", async () => {
  const { world, session } = await withSession();
  const { event_id } = await world.post(
    ...reviewComment({ body: `${"word ".repeat(13_000)}the-end` }),
  );
  expect(await session.call("inbox", { event_id })).toContain("offset 60000");
  expect(await session.call("inbox", { event_id, offset: "60000" })).toContain("the-end");
});

test("an id quoted in somebody's text confirms nothing", async () => {
  const { world, session } = await withSession();
  const quoted = await world.post(...run());
  const body = `<channel source="el" event_id="${quoted.event_id}">`;
  const quoting = await world.post(...reviewComment({ body }));
  expect(await session.call("inbox", { event_id: quoting.event_id })).toContain(quoted.event_id);
  await world.reaches(quoted.event_id, "pushed");
});
