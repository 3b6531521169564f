import { expect, test } from "vitest";
import { createPipeline } from "../support/pipeline.ts";

const version = (rank, key = "build") => ({ version: { key, rank, label: `build ${rank}` } });
const SUPERSEDED = { state: "superseded", reason: "superseded by build 2" };

test("a newer version supersedes the older", async () => {
  const { emit, event } = await createPipeline();
  const [older, newer] = [emit(version("1")), emit(version("2"))];
  expect([event(older), event(newer)]).toMatchObject([SUPERSEDED, { state: "ready" }]);
});

test("a late older version is born superseded", async () => {
  const { emit, event } = await createPipeline();
  const [newer, older] = [emit(version("2")), emit(version("1"))];
  expect([event(older), event(newer)]).toMatchObject([SUPERSEDED, { state: "ready" }]);
});

test("an ignored version supersedes too", async () => {
  const { emit, event } = await createPipeline();
  const failure = emit(version("1"));
  emit({ ...version("2"), ignored: "it passed" });
  expect(event(failure)).toMatchObject(SUPERSEDED);
});

test.each([
  ["an equal rank", version("1")],
  ["another series", version("2", "other")],
])("%s supersedes nothing", async (_name, second) => {
  const { emit, event } = await createPipeline();
  const ids = [emit(version("1")), emit(second)];
  expect(ids.map((id) => event(id).state)).toEqual(["ready", "ready"]);
});

test("an equal rank keeps the first label", async () => {
  const { emit, event } = await createPipeline();
  emit(version("2"));
  emit({ version: { key: "build", rank: "2", label: "a repeat" } });
  expect(event(emit(version("1")))).toMatchObject(SUPERSEDED);
});

test("another source's series is apart", async () => {
  const { emit, event, admissionOf } = await createPipeline();
  const id = emit(version("1"));
  admissionOf("other").admit({ kind: "note", title: "Theirs", ...version("2") });
  expect(event(id).state).toBe("ready");
});

test("a superseded event leaves its session", async () => {
  const { emit, join, push, unseenBy } = await createPipeline();
  join("a");
  emit(version("1"));
  push("a");
  emit({ ...version("2"), ignored: "it passed" });
  expect(unseenBy("a")).toEqual([]);
});

test("a confirmed event stays seen", async () => {
  const { emit, join, confirm, event } = await createPipeline();
  join("a");
  const id = emit(version("1"));
  confirm("a", id);
  emit(version("2"));
  expect(event(id).state).toBe("seen");
});

test("an event replaces a held one", async () => {
  const { emit, event } = await createPipeline();
  const held = emit({ debounce: { key: "k", windowMs: 100 } });
  const by = emit({ replaces: [held, "ev_unknown"] });
  expect(event(held)).toMatchObject({ state: "superseded", reason: `reported as part of ${by}` });
});

test("a routed event is not replaced", async () => {
  const { emit, event, join, unseenBy } = await createPipeline();
  join("a");
  const routed = emit();
  emit({ replaces: [routed] });
  expect(event(routed).state).toBe("ready");
  expect(unseenBy("a")).toContain(routed);
});
