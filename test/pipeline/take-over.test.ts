import { describe, expect, test } from "vitest";
import { channel, checkoutOf, createPipeline, PASS_AFTER_MS, repo } from "../support/pipeline.ts";

const hooked = (presence = {}, more = {}) => ({ state: { hooked: true, presence, ...more } });
const WAITING = { listens: true, ...hooked({ waiter: "waiting" }) };
const SESSIONS = {
  waiting: WAITING,
  woken: { listens: true, ...hooked({ waiter: "woken" }) },
  confirming: { state: { hearing: "hears" } },
  failed: { listens: true, ...hooked({ waiter: "waiting", turnFailed: true }) },
  copy: { listens: true, ...hooked({ waiter: "waiting", isCopy: true }) },
  waiterless: { listens: true, ...hooked() },
  suspended: { listens: true, ...hooked({ waiter: "waiting", suspended: true }) },
  plain: hooked(),
  unproven: {},
  "unproven listening": { listens: true },
  streamless: { state: { presence: { stream: "none" } } },
  closed: { state: { presence: { stream: "closed" }, hearing: "hears" } },
  spare: { listens: true, ...hooked({ waiter: "waiting", vacant: "spare" }) },
};
const ON_BRANCH = { checkout: checkoutOf("acme/app", { branch: "main" }) };
const IN_REPO = { checkout: checkoutOf("acme/app", { branch: "other" }) };
const MAIN = repo({ branch: "main" });

/** Who has an event that came while `holder` was alone, once `other` has joined. */
async function holderAfter(holder, other, to = MAIN) {
  const { join, emit, unseenBy } = await createPipeline();
  join("holder", holder);
  emit({ to });
  join("other", other);
  return ["holder", "other"].filter((id) => unseenBy(id).length > 0).join();
}

test.each([
  ["plain", "waiting", "other"],
  ["plain", "woken", "other"],
  ["plain", "confirming", "other"],
  ["waiterless", "waiting", "other"],
  ["failed", "waiting", "other"],
  ["suspended", "waiting", "other"],
  ["unproven", "waiting", "other"],
  ["unproven listening", "waiting", "other"],
  ["closed", "unproven", "other"],
  ["streamless", "plain", "other"],
  ["waiting", "waiting", "holder"],
  ["woken", "waiting", "holder"],
  ["confirming", "waiting", "holder"],
  ["unproven listening", "confirming", "holder"],
  ["plain", "failed", "holder"],
  ["plain", "waiterless", "holder"],
  ["plain", "spare", "holder"],
  ["closed", "streamless", "holder"],
])("on one branch, %s and then %s: the %s has it", async (holder, other, expected) => {
  const place = (name) => ({ ...SESSIONS[name], ...ON_BRANCH });
  expect(await holderAfter(place(holder), place(other))).toBe(expected);
});

test.each([
  ["plain", "other"],
  ["failed", "other"],
  ["closed", "other"],
  ["unproven", "holder"],
  ["streamless", "holder"],
])("%s on the branch, and waiting in the repository: the %s has it", async (holder, expected) => {
  const sessions = [
    { ...SESSIONS[holder], ...ON_BRANCH },
    { ...WAITING, ...IN_REPO },
  ];
  expect(await holderAfter(...sessions)).toBe(expected);
});

test("a session in another repository takes nothing over", async () => {
  const elsewhere = { ...WAITING, checkout: checkoutOf("acme/other") };
  expect(await holderAfter({ ...SESSIONS.plain, ...ON_BRANCH }, elsewhere)).toBe("holder");
});

test.each([
  ["plain", "holder"],
  ["closed", "other"],
])("a %s member's message stays with the %s", async (holder, expected) => {
  const member = { ...SESSIONS[holder], filter: { channels: ["ops"] } };
  expect(await holderAfter(member, WAITING, channel("ops"))).toBe(expected);
});

test("what is addressed to a session stays there", async () => {
  const to = { type: "session", session: "holder", dir: "/other" };
  expect(await holderAfter(SESSIONS.closed, WAITING, to)).toBe("holder");
});

test("a message that another member has too is not passed", async () => {
  const { join, emit, unseenBy } = await createPipeline();
  join("closed", { ...SESSIONS.closed, filter: { channels: ["ops"] } });
  join("member", { ...WAITING, filter: { channels: ["ops"] } });
  const id = emit({ to: channel("ops") });
  join("other", WAITING);
  expect(["closed", "member", "other"].map(unseenBy)).toEqual([[id], [id], []]);
});

test.each([
  ["plain", "routed to other: holder cannot be woken"],
  ["failed", "routed to other: the last turn of holder failed"],
])("a new event goes past a %s session, and says why", async (holder, reason) => {
  const { join, emit, event } = await createPipeline();
  join("holder", { ...SESSIONS[holder], ...ON_BRANCH });
  join("other", { ...WAITING, ...IN_REPO });
  expect(event(emit({ to: MAIN }))).toMatchObject({ reason, replayed: false });
});

test.each([
  ["unproven", "streamless"],
  ["confirming", "waiterless"],
  ["unproven listening", "confirming"],
  ["waiting", "unproven listening"],
  ["waiterless", "plain"],
  ["waiting", "copy"],
])("among equals, %s comes before %s", async (better, worse) => {
  const { join, emit, event, store } = await createPipeline();
  join("better", SESSIONS[better]);
  store.advance(1);
  join("worse", SESSIONS[worse]);
  expect(event(emit()).reason).toBe("routed to better: no session joined test");
});

test("it comes back to a session that can be woken again", async () => {
  const { join, emit, unseenBy } = await createPipeline();
  join("a", SESSIONS.failed);
  const id = emit();
  join("b", WAITING);
  join("b", SESSIONS.failed);
  join("a", WAITING);
  expect([unseenBy("a"), unseenBy("b")]).toEqual([[id], []]);
});

test("it does not come back to one that left it lying", async () => {
  const { join, emit, unseenBy, advance, newRouter } = await createPipeline();
  join("a", WAITING);
  const id = emit();
  join("b", SESSIONS.plain);
  advance(PASS_AFTER_MS);
  newRouter().passFromIdle();
  newRouter().routeWaiting();
  expect([unseenBy("a"), unseenBy("b")]).toEqual([[], [id]]);
});

describe("a conversation that has moved", () => {
  const TO_OLD = { type: "session", session: "old" };

  test("takes along even what was addressed to its old session", async () => {
    const { join, emit, event, store, newRouter, unseenBy } = await createPipeline();
    join("old", WAITING);
    const id = emit({ to: TO_OLD });
    join("new");
    newRouter().followConversation("old", store.sessions.get("new"));
    expect(unseenBy("old")).toEqual([]);
    expect(event(id).reason).toBe("routed to new: the conversation moved there from old");
  });

  test("gets what is addressed to its old session later", async () => {
    const { join, emit, event } = await createPipeline();
    join("old", hooked({ vacant: "left" }));
    join("new", hooked({ formerIds: ["old"] }));
    const { reason } = event(emit({ to: TO_OLD }));
    expect(reason).toBe("routed to new: it is addressed to its conversation");
  });
});
