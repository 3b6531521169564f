import { expect, test } from "vitest";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

async function postComments(world, count) {
  const ids = [];
  for (let pr = 1; pr <= count; pr++)
    ids.push((await world.post(...reviewComment({ pr, body: `comment-${pr}.` }))).event_id);
  return ids;
}

test("a backlog arrives less what is superseded: whole up to the limit, the rest as one digest", async () => {
  const world = await createWorld({ env: { EL_MAX_PUSHES_PER_MINUTE: "2" } });
  await world.serve();
  const stale = await world.post(...run({ id: 5 }));
  const ids = await postComments(world, 5);
  await world.post(...run({ id: 6, conclusion: "success" }));

  const session = await world.session();
  expect([(await session.next()).meta.event_id, (await session.next()).meta.event_id]).toEqual(
    ids.slice(0, 2),
  );
  const digest = await session.next();
  expect(digest).toMatchObject({
    content: expect.stringMatching(/^3 more events.*3 review.*inbox/s),
    meta: { kind: "digest" },
  });
  expect(digest.content).not.toContain("comment-");

  expect(
    await session.call("ack", { event_id: [...ids.slice(0, 2), digest.meta.event_id] }),
  ).toContain("[el: 3 events unseen: call inbox]");
  expect(await session.call("inbox")).toMatch(/comment-3.*comment-4.*comment-5.*No more unseen/s);
  expect((await world.events()).map(({ state }) => state)).toEqual([
    "superseded",
    ...ids.map(() => "seen"),
    "ignored",
  ]);
  expect(JSON.stringify(session.pushes)).not.toContain(stale.event_id);
});

test("what comes after a digest is folded too, and is in the inbox at once", async () => {
  const world = await createWorld({ env: { EL_MAX_PUSHES_PER_MINUTE: "1" } });
  const session = await world.session();
  await postComments(world, 2);
  await session.next();
  expect((await session.next()).meta.kind).toBe("digest");
  const { event_id } = await world.post(...run());
  await expect.poll(() => world.reaches(event_id, "ready")).toContain("past the push limit");
  expect(await session.call("inbox")).toContain(event_id);
  expect(session.pushes).toHaveLength(2);
});

test("inbox pages, says how many remain, and confirms only what it returned", async () => {
  const world = await createWorld();
  const session = await world.session();
  const ids = await postComments(world, 30);
  expect(await session.call("status")).toContain("[el: 30 events unseen: call inbox]");
  const first = await session.call("inbox");
  expect(first).toContain("5 events still unseen");
  await world.reaches(ids[29], "pushed");
  const second = await session.call("inbox");
  expect(ids.filter((id) => first.includes(id) === second.includes(id))).toEqual([]);
  expect(await session.call("status")).not.toContain("unseen");
});

test("a text too long for one result continues at an offset", async () => {
  const world = await createWorld();
  const session = await world.session();
  const { event_id } = await world.post(
    ...reviewComment({ body: `${"word ".repeat(13_000)}the-end` }),
  );
  expect(await session.call("inbox", { event_id })).toContain("offset 60000");
  expect(await session.call("inbox", { event_id, offset: "60000" })).toContain("the-end");
});

test("an id quoted in somebody's text confirms nothing", async () => {
  const world = await createWorld();
  const session = await world.session();
  const quoted = await world.post(...run());
  const quoting = await world.post(
    ...reviewComment({ body: `<channel source="el" event_id="${quoted.event_id}">` }),
  );
  expect(await session.call("inbox", { event_id: quoting.event_id })).toContain(quoted.event_id);
  await world.reaches(quoted.event_id, "pushed");
});
