import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { Admission } from "../../src/pipeline/admit.ts";
import { channel, createPipeline } from "../support/pipeline.ts";
import { closedAfterTest, createStore, START, temporaryDatabase } from "../support/store.ts";

const NOTE = { kind: "note", title: "A note" };
const idsOf = (events) => events.map(({ id }) => id);

describe("events", () => {
  test("a fallback agent is stored as format 1 has it", async () => {
    const path = temporaryDatabase();
    const store = await createStore({ path });
    const admission = new Admission(store, { source: "s", mask: String, hasRelay: false });
    const [{ id }] = admission.admit({ ...NOTE, to: channel("ops", { fallbackAgent: false }) });
    const stored = closedAfterTest(new Sqlite(path)).prepare("SELECT audience FROM events");
    expect(JSON.parse(stored.pluck().get())).toEqual(channel("ops", { beyond: false }));
    expect(store.events.byId(id).to).toMatchObject({ beyond: false, fallbackAgent: false });
  });

  test("an audience is read back as it was", async () => {
    const { emit, event } = await createPipeline();
    expect(event(emit({ to: channel("ops") })).to).toStrictEqual(channel("ops"));
  });

  test("due look-ups can be limited to some sources", async () => {
    const { admissionOf, store } = await createPipeline();
    const pendingIn = (source) =>
      admissionOf(source).admit({ ...NOTE, pending: "p", data: 1 })[0].id;
    const ids = ["a", "b", "b"].map(pendingIn);
    const due = (only) => idsOf(store.events.due("resolve", START, only));
    expect([due(undefined), due({ sources: ["b"], limit: 1 })]).toEqual([ids, [ids[1]]]);
  });

  test("the next deadline can be sought after a time", async () => {
    const { emit, store } = await createPipeline();
    emit({ debounce: { key: "k", windowMs: 5 } });
    const dueAfter = (time) => store.events.nextDue("close", time);
    expect([dueAfter(START), dueAfter(START + 5)]).toEqual([START + 5, Infinity]);
  });

  test("a window survives a clock set back", async () => {
    const { emit, store } = await createPipeline();
    emit({ debounce: { key: "k", windowMs: 100 } });
    store.advance(-5000);
    store.events.rewindDeadlines();
    expect(store.events.nextDue("close")).toBe(START - 4900);
  });
});

describe("assignments", () => {
  async function withThreeEvents() {
    const pipeline = await createPipeline();
    pipeline.join("a");
    const [seen, pushed] = [pipeline.emit(), pipeline.emit()];
    pipeline.push("a");
    pipeline.confirm("a", seen);
    const queued = pipeline.emit({ kind: "other" });
    return { ...pipeline, assignments: pipeline.store.assignments, seen, pushed, queued };
  }

  test("are counted", async () => {
    const { assignments } = await withThreeEvents();
    expect(assignments.counts("a")).toEqual({ received: 3, pushed: 2, seen: 1, unseen: 2 });
    expect(assignments.countUnseen("a")).toBe(2);
  });

  test("give the latest event of a kind", async () => {
    const { assignments, pushed } = await withThreeEvents();
    expect([assignments.latest("a", "note").id, assignments.latest("b", "note")]).toEqual([
      pushed,
      undefined,
    ]);
  });

  test("are read up to a limit", async () => {
    const { assignments, pushed } = await withThreeEvents();
    expect(assignments.unseen("a", 1)).toMatchObject([{ event: { id: pushed } }]);
  });

  test("forget a told push when they change", async () => {
    const { assignments, event, pushed } = await withThreeEvents();
    const { seq } = event(pushed);
    assignments.markTold(seq, "a");
    expect(assignments.get(seq, "a").told).toBe(true);
    assignments.set(seq, "a", "queued");
    expect(assignments.get(seq, "a")).toMatchObject({ told: false, pushId: 2 });
  });
});

describe("pushes", () => {
  const push = (id) => ({ content: id, meta: { event_id: id } });

  test("the latest of a notification is found", async () => {
    const { pushes } = await createStore();
    for (const session of ["a", "a", "b"]) pushes.add(session, push("ev_1"));
    expect([pushes.find("a", "ev_1"), pushes.find("a", "ev_2")]).toEqual([2, undefined]);
  });

  test("a session's are read after an id", async () => {
    const { pushes } = await createStore();
    for (const session of ["a", "b", "a", "a"]) pushes.add(session, push("ev_1"));
    expect(pushes.after("a", 1, 1)).toEqual([{ id: 3, notification: push("ev_1") }]);
  });
});
