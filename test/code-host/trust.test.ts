import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { startSession } from "../support/github-session.ts";
import { comment, reopenedThread, review, reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const outsider = (author) => reviewComment({ author, association: "CONTRIBUTOR" });

async function start(trust = {}) {
  const github = await createGitHub();
  return { github, ...(await startSession({ github, config: { github: { trust } } })) };
}

const LISTED = [
  ["a member", reviewComment()],
  ["a listed login", outsider("friend")],
  ["CodeRabbit", outsider("coderabbitai[bot]")],
  ["Copilot", outsider("Copilot")],
  ["Copilot's reviewer", outsider("copilot-pull-request-reviewer[bot]")],
];

test("listed authors need no API call", async () => {
  const { github, pushFor } = await start({ logins: ["Friend"] });
  for (const [name, delivery] of LISTED)
    expect((await pushFor(delivery)).content, name).toContain("Please rename this.");
  expect(github.requests).toEqual([]);
});

test("an unlisted bot is ignored", async () => {
  const { github, whyIgnored } = await start();
  expect(await whyIgnored(outsider("coderabbitai-x[bot]"))).toContain(
    "a bot that github.trust does not list",
  );
  expect(github.requests).toEqual([]);
});

test("anyone else needs write access, which is cached", async () => {
  const { github, pushFor, whyIgnored } = await start();
  github.permissions = { private_member: "write" };
  for (let i = 0; i < 2; i++) {
    expect((await pushFor(outsider("private_member"))).meta.sender).toBe("private_member");
    expect(await whyIgnored(outsider("copilot-fan"))).toContain("no write access");
  }
  expect(github.asked(/permission$/)).toHaveLength(2);
});

test("strict trust asks members for write access", async () => {
  const { github, pushFor, whyIgnored } = await start({ strict: true });
  github.permissions = { carol: "write" };
  expect(await whyIgnored(reviewComment({ author: "bob" }))).toContain("strict");
  expect((await pushFor(reviewComment({ author: "carol" }))).meta.sender).toBe("carol");
});

test("an unreadable permission grants no trust", async () => {
  const { github, session, whyIgnored } = await start();
  github.permissions = { carol: "admin" };
  github.intercept = (c) => c.json({ message: "No" }, 403);
  expect(await whyIgnored(outsider("carol"))).toContain("not known to have write access");
  expect(session.pushes).toEqual([]);
});

test("after an outage el asks again", async () => {
  const github = await createGitHub();
  github.permissions = { dave: "admin" };
  github.intercept = (c) => c.json({ message: "No" }, 502);
  const world = await createWorld({ github });
  const advance = world.fakeClock();
  const session = await world.session();
  const { event_id } = await world.post(...outsider("dave"));
  await expect.poll(() => world.reaches(event_id, "held")).toContain("will ask again");
  expect(session.pushes).toEqual([]);

  github.intercept = () => undefined;
  advance(60_000);
  await world.post("ping", {});
  expect((await session.next()).meta.event_id).toBe(event_id);
});

test.each(["CONTRIBUTOR", "FIRST_TIME_CONTRIBUTOR", "NONE", null])(
  "text by a %s never reaches the model",
  async (association) => {
    const { world, session, pushFor } = await startSession();
    const words = "a stranger's words";
    const stranger = { association, author: "mallory", body: words };
    const results = [];
    for (const each of [reviewComment(stranger), review(stranger), comment(stranger)]) {
      const { event_id } = await world.post(...each);
      await expect.poll(() => session.call("inbox", { event_id })).toMatch(/was ignored: mallory/);
      results.push(await session.call("inbox", { event_id }));
    }
    const reopened = reopenedThread({ ...stranger, headRepo: "mallory/app", title: words });
    expect((await pushFor(reopened)).content).toContain("withheld");
    expect(JSON.stringify([session.pushes, results])).not.toContain(words);
  },
);
