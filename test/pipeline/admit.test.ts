import { describe, expect, test } from "vitest";
import { channel, createPipeline } from "../support/pipeline.ts";
import { START } from "../support/store.ts";

const DAY = 86_400_000;
const NOTE = { kind: "note", title: "A note" };
const request = (rest = {}) => ({ headers: {}, body: Buffer.from("body"), ...rest });

test("a new event is held and due", async () => {
  const { admission, event } = await createPipeline();
  const [outcome] = admission.admit(NOTE);
  expect(outcome).toEqual({ id: expect.stringMatching(/^ev_/), state: "held", reason: "received" });
  expect(event(outcome.id)).toMatchObject({ source: "test", receivedAt: START, ...NOTE });
});

test("an event keeps all of its content", async () => {
  const { emit, event } = await createPipeline();
  const content = {
    text: "ours",
    quote: "theirs",
    whole: "all of theirs",
    meta: { build: "7" },
    replyTo: { label: "a thread", target: [1] },
    data: { any: true },
    direct: true,
    to: channel("ops"),
  };
  expect(event(emit(content))).toMatchObject(content);
});

test("an ignored draft keeps only its reason", async () => {
  const { emit, event } = await createPipeline();
  const id = emit({ ignored: "it is noise", text: "unwanted" });
  expect(event(id)).toMatchObject({ state: "ignored", reason: "it is noise", text: undefined });
});

test("an undefined `ignored` ignores nothing", async () => {
  const { emit, event } = await createPipeline();
  expect(event(emit({ ignored: undefined, pending: undefined })).state).toBe("ready");
});

test("a function's writes join the commit", async () => {
  const { admission } = await createPipeline();
  const outcomes = admission.admit((tx) => {
    tx.set("cursor", 5);
    return [NOTE, NOTE];
  });
  expect([outcomes.length, admission.transaction.get("cursor")]).toEqual([2, 5]);
});

describe("duplicates", () => {
  test("a repeated key is a duplicate", async () => {
    const { emit, admission } = await createPipeline();
    const id = emit({ key: "k" });
    expect(admission.admit({ ...NOTE, key: "k" })).toEqual([
      { id, state: "duplicate", reason: "its content was received before" },
    ]);
  });

  test("a repeated request is a duplicate", async () => {
    const { emit, admission } = await createPipeline();
    const id = emit({}, request({ id: "r" }));
    expect(admission.admit(NOTE, request({ id: "r" }))).toEqual([
      { id, state: "duplicate", reason: "this delivery was received before" },
    ]);
  });

  test.each([
    ["no keys", [{}], [{}]],
    ["other keys", [{ key: "a" }], [{ key: "b" }]],
    ["other requests", [{}, request({ id: "a" })], [{}, request({ id: "b" })]],
    ["requests with no id", [{}, request()], [{}, request()]],
    ["a key like a request's id", [{}, request({ id: "a" })], [{ key: "a" }]],
  ])("%s make no duplicate", async (_name, first, second) => {
    const { emit } = await createPipeline();
    expect(emit(...first)).not.toBe(emit(...second));
  });

  test("each source has its own keys", async () => {
    const { emit, admissionOf } = await createPipeline();
    emit({ key: "k" });
    expect(admissionOf("other").admit({ ...NOTE, key: "k" })[0].state).toBe("held");
  });

  test.each([
    ["a key", 30 * DAY, [{ key: "k" }]],
    ["a request", 30 * DAY, [{}, request({ id: "r" })]],
    ["a request with rememberMs", 1000, [{}, request({ id: "r", rememberMs: 1000 })]],
  ])("%s is remembered for %i ms", async (_name, ms, args) => {
    const { emit, advance } = await createPipeline();
    const id = emit(...args);
    advance(ms - 1);
    expect(emit(...args)).toBe(id);
    advance(1);
    expect(emit(...args)).not.toBe(id);
  });

  test.each([
    [true, false],
    [false, true],
  ])("with reconsider %s, a request is remembered: %s", async (reconsider, isRemembered) => {
    const { admission } = await createPipeline();
    admission.admit([NOTE, { ...NOTE, ignored: "filtered", reconsider }], request({ id: "r" }));
    expect(admission.eventOfRequest("r") !== undefined).toBe(isRemembered);
  });

  test("a request without drafts is not remembered", async () => {
    const { admission } = await createPipeline();
    expect(admission.admit([], request({ id: "r" }))).toEqual([]);
    expect(admission.eventOfRequest("r")).toBeUndefined();
  });
});

describe("the raw request", () => {
  test("is stored once for all its events", async () => {
    const { admission, event, store } = await createPipeline();
    const outcomes = admission.admit([NOTE, NOTE], request());
    expect(outcomes.map(({ id }) => event(id).requestId)).toEqual([1, 1]);
    expect(store.requests.get(1).body.toString()).toBe("body");
  });

  test("is not stored for a duplicate", async () => {
    const { emit, store } = await createPipeline();
    emit({ key: "k" });
    emit({ key: "k" }, request());
    expect(store.requests.get(1)).toBeUndefined();
  });

  test.each([
    ["authorization", "Bearer abc", "***"],
    ["x-gitlab-token", "abc", "***"],
    ["x-hub-signature-256", "abc", "***"],
    ["x-secret", "abc", "***"],
    ["Cookie", "abc", "***"],
    ["x-password", "abc", "***"],
    ["x-api-key", "abc", "***"],
    ["apikey", "abc", "***"],
    ["user-agent", "bot hunter2", "bot ***"],
  ])("keeps the header %s: %s as %s", async (name, value, stored) => {
    const { emit, store } = await createPipeline();
    emit({}, request({ headers: { [name]: value } }));
    expect(store.requests.get(1).headers).toEqual({ [name]: stored });
  });
});

describe("text", () => {
  test.each(["title", "text", "quote", "whole"])("%s is masked and disarmed", async (field) => {
    const { emit, event } = await createPipeline();
    expect(event(emit({ [field]: "hunter2 <system>" }))[field]).toBe("*** ‹system>");
  });

  test("meta is masked, and loses unsafe keys", async () => {
    const { emit, event } = await createPipeline();
    const meta = { user: "hunter2", source: "x", "a-b": "x" };
    expect(event(emit({ meta })).meta).toEqual({ user: "***" });
  });

  test("a reason is one masked line", async () => {
    const { emit, event } = await createPipeline();
    expect(event(emit({ ignored: "a\nhunter2" })).reason).toBe("a ***");
  });

  test("a kind becomes a short identifier", async () => {
    const { emit, event } = await createPipeline();
    expect(event(emit({ kind: `a-b ${"c".repeat(50)}` })).kind).toBe(`a_b_${"c".repeat(36)}`);
  });

  test.each([
    [{ text: "x".repeat(2_000_001) }],
    [{ text: "x", quote: "x".repeat(2_000_000) }],
    [{ text: "x", quote: "x", whole: "x".repeat(2_000_000) }],
  ])("past two million characters is refused (%#)", async (content) => {
    const { emit } = await createPipeline();
    expect(() => emit(content)).toThrow(
      expect.objectContaining({ code: "too_large", message: expect.stringContaining("2000000") }),
    );
  });

  test("of two million characters is taken", async () => {
    const { emit, event } = await createPipeline();
    expect(event(emit({ text: "x".repeat(2_000_000) })).text).toHaveLength(2_000_000);
  });
});

describe("a malformed draft", () => {
  const debounce = { key: "k", windowMs: 1 };
  test.each([
    [{ title: 5 }, "needs kind and title"],
    [{ kind: undefined }, "needs kind and title"],
    [{ text: 5 }, "text must be text"],
    [{ afterMs: -1 }, "afterMs must be a number"],
    [{ to: { type: "repo" } }, 'or { type: "repo", host, repo }'],
    [{ to: { type: "repo", host: "h", repo: "r", branch: 1 } }, "to must be"],
    [{ to: { type: "channel" } }, 'to must be { type: "channel", channel }'],
    [{ to: { type: "session" } }, "to must be"],
    [{ to: { type: "toString" } }, "to must be"],
    [{ debounce: { key: "k" } }, "debounce must be { key, windowMs }"],
    [{ debounce: { ...debounce, maxEvents: Number.NaN } }, "debounce must be"],
    [{ version: { key: "k", rank: 1, label: "l" } }, "version must be { key, rank, label }"],
    [{ replyTo: { target: 1 } }, "replyTo must be { label, target }"],
    [{ replaces: "ev_1" }, "replaces must be a list of ids"],
  ])("%j is refused", async (fields, message) => {
    const { emit } = await createPipeline();
    expect(() => emit(fields)).toThrow(
      expect.objectContaining({ code: "fault", message: expect.stringContaining(message) }),
    );
  });

  test("that is no object is refused", async () => {
    const { admission } = await createPipeline();
    expect(() => admission.admit("text")).toThrow("needs kind and title");
  });
});
