import { describe, expect, test } from "vitest";
import { Outbox, passOnToTeam } from "../../src/pipeline/outbox.ts";
import { createPipeline } from "../support/pipeline.ts";
import { START } from "../support/store.ts";

describe("withdrawing", () => {
  test("takes an event from its session", async () => {
    const { join, emit, admission, event, unseenBy } = await createPipeline();
    join("a");
    const id = emit();
    admission.transaction.withdraw(id, "hunter2\nhung up");
    expect(event(id)).toMatchObject({ state: "expired", reason: "*** hung up" });
    expect(unseenBy("a")).toEqual([]);
  });

  test("leaves a confirmed event with the other members", async () => {
    const { join, emit, confirm, admission, event, unseenBy } = await createPipeline();
    for (const id of ["a", "b"]) join(id, { filter: { channels: ["test"] } });
    const id = emit();
    confirm("a", id);
    admission.transaction.withdraw(id, "too late");
    expect([event(id).state, unseenBy("b")]).toEqual(["seen", [id]]);
  });

  test("leaves another source's event", async () => {
    const { emit, admissionOf, event } = await createPipeline();
    const id = emit();
    for (const each of [id, "ev_none"]) admissionOf("other").transaction.withdraw(each, "mine");
    expect(event(id).state).toBe("ready");
  });
});

describe("sharing", () => {
  const request = { about: "acme/app", headers: { token: "t" }, body: Buffer.from("hi") };

  async function withOutbox(hasRelay = true) {
    const pipeline = await createPipeline({ hasRelay });
    return { ...pipeline, outbox: new Outbox(pipeline.store), tx: pipeline.admission.transaction };
  }

  test("needs a relay", async () => {
    const { tx, outbox } = await withOutbox(false);
    tx.share(request);
    expect(outbox.size()).toBe(0);
  });

  test("queues a request without its secrets", async () => {
    const { tx, outbox } = await withOutbox();
    tx.share({ ...request, id: "r" });
    expect(outbox.oldest(9).map(({ value }) => value)).toEqual([
      { id: "r", source: "test", about: "acme/app", headers: { token: "***" }, body: "aGk=" },
    ]);
  });

  test.each([
    [{ id: "r", rememberMs: 5 }, `^r:${START}$`],
    [{ rememberMs: 5 }, "^[0-9a-f-]{36}$"],
  ])("gives %j an id like %s", async (fields, pattern) => {
    const { tx, outbox } = await withOutbox();
    tx.share({ ...request, ...fields });
    expect(outbox.oldest(1)[0].value.id).toMatch(new RegExp(pattern));
  });

  test("keeps what has not been sent", async () => {
    const { tx, outbox } = await withOutbox();
    for (const id of ["a", "b", "c"]) tx.share({ ...request, id });
    outbox.removeUpTo(outbox.oldest(2)[1].id);
    expect([outbox.size(), outbox.oldest(9)[0].value.id]).toEqual([1, "c"]);
  });

  test("uses the stream that format 1 has", async () => {
    const { tx, store } = await withOutbox();
    tx.share(request);
    expect(store.journal("el:outbox").count("parcels", 0)).toBe(1);
  });

  test("is all that a relay does with a delivery", async () => {
    const { admission, outbox, event } = await withOutbox();
    const [{ id }] = admission.admit(passOnToTeam(request));
    expect(outbox.size()).toBe(1);
    expect(event(id)).toMatchObject({
      kind: "relayed",
      title: "A delivery about acme/app",
      state: "ignored",
      reason: "this is a relay, which passes it on to the team",
    });
  });
});
