import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { startSession } from "../support/github-session.ts";
import { review, reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const USER = { author: "alice", association: "OWNER" };

test("el's own reply wakes nobody, though the user's comment does", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github, config: { webhooks: { allowed_authors: ["alice"] } } });
  const session = await world.session();
  const echoes = [];
  // The reply's webhooks arrive before the answer to its post.
  github.intercept = async (c) => {
    const { body } = await c.req.json();
    echoes.push(await world.post(...reviewComment({ ...USER, body })));
    echoes.push(await world.post(...review({ ...USER, body: null })));
  };
  await world.post(...reviewComment(USER));
  await session.call("reply", { event_id: (await session.next()).meta.event_id, text: "Done." });
  expect(echoes).toMatchObject([{ state: "ignored" }, { state: "ignored" }]);
});

test("replies in a thread are capped", async () => {
  const github = await createGitHub();
  const config = { behavior: { max_replies_per_hour: 1 } };
  const { session, pushFor } = await startSession({ github, config });
  const { event_id } = (await pushFor(reviewComment())).meta;
  await session.call("reply", { event_id, text: "Done." });
  expect(await session.fail("reply", { event_id, text: "Again." })).toContain(
    "max_replies_per_hour",
  );
  expect(github.posted).toHaveLength(1);
});

test("an overlong reply is refused", async () => {
  const github = await createGitHub();
  const { session, pushFor } = await startSession({ github });
  const { event_id } = (await pushFor(reviewComment())).meta;
  expect(await session.fail("reply", { event_id, text: "x".repeat(65_001) })).toContain(
    "may have 65000 characters",
  );
  expect(github.posted).toEqual([]);
});
