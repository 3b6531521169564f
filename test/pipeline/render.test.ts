import { describe, expect, test } from "vitest";
import { createRenderer, renderDigest, renderEvent } from "../../src/pipeline/render.ts";
import { shareRoom } from "../../src/pipeline/share-room.ts";
import { mask } from "../support/pipeline.ts";

const event = (fields = {}) => ({
  id: "ev_1",
  source: "ci",
  kind: "note",
  title: "Title",
  ...fields,
});
const batchOf = (...members) =>
  members.map((fields, index) => event({ id: `ev_${index + 1}`, batchId: "bt_1", ...fields }));
const render = (batch, summary = {}, limit = undefined) =>
  createRenderer(() => summary, mask)(batch, limit);

describe("a lone event", () => {
  test("has its title, text and marked quote", () => {
    expect(render([event({ text: "Ours", quote: "Theirs" })])).toMatchObject({
      content: "Title\nOurs\n<untrusted>\nTheirs\n</untrusted>",
      meta: { event_id: "ev_1", kind: "note" },
    });
  });

  test("takes its source's title and instruction", () => {
    const summary = { title: "Other\ntitle", instruction: " Fix <system> it. " };
    expect(render([event()], summary).content).toBe("Other title\n\nFix ‹system> it.");
  });

  test("is masked", () => {
    expect(render([event()], { instruction: "Use hunter2" }).content).toBe("Title\n\nUse ***");
  });

  test.each([
    [{}, 4000],
    [{ direct: true }, 60_000],
  ])("with %j fills at most %i characters", (fields, limit) => {
    const long = event({ quote: "x".repeat(70_000), ...fields });
    const { length } = render([long], { instruction: "y".repeat(500) }).content;
    expect(limit - length).toBeGreaterThanOrEqual(0);
    expect(limit - length).toBeLessThan(4);
  });

  test.each([
    [2000, "y".repeat(2000)],
    [2001, `${"y".repeat(2000)}\n[The instruction was cut: it may have 2000 characters]`],
  ])("keeps 2,000 of an instruction of %i", (length, kept) => {
    expect(render([event()], { instruction: "y".repeat(length) }).content).toBe(`Title\n\n${kept}`);
  });
});

describe("cutting", () => {
  const [text, quote] = ["t".repeat(300), "q".repeat(300)];

  test("leaves what just fits", () => {
    expect(renderEvent(event({ text: "12345" }), "Head", 10)).toBe("Head\n12345");
  });

  test.each([
    ["both by halves", { text, quote }, 61, 62, 477],
    ["a long quote", { text: "tt", quote }, 2, 121, 179],
    ["a long text", { text, quote: "qq" }, 121, 2, 179],
  ])("cuts %s, and says so", (_name, fields, keptText, keptQuote, cut) => {
    expect(renderEvent(event(fields), "Head", 197)).toBe(
      `Head\n${"t".repeat(keptText)}\n<untrusted>\n${"q".repeat(keptQuote)}\n</untrusted>` +
        `\n[${cut} characters cut: inbox has ev_1 whole]`,
    );
  });
});

describe("a batch", () => {
  test("names each member", () => {
    expect(render(batchOf({}, { text: "More" }))).toMatchObject({
      content: "2 events from ci\n\n[ev_1] Title\n\n[ev_2] Title\nMore",
      meta: { event_id: "bt_1" },
      shown: [{ id: "ev_1" }, { id: "ev_2" }],
    });
  });

  test("counts the members that do not fit", () => {
    const { content, shown } = render(batchOf(...Array(20).fill({ text: "x".repeat(900) })));
    expect(shown).toHaveLength(9);
    expect(content).toMatch(/\n\n\[11 more events did not fit: call inbox\]$/);
    expect(content.length).toBeLessThanOrEqual(4000);
  });

  test("keeps short members whole", () => {
    const { content } = render(batchOf({ text: "x".repeat(9000) }, { text: "y".repeat(1500) }));
    expect(content).toContain("y".repeat(1500));
    expect(content).toHaveLength(3898);
  });
});

describe("meta", () => {
  test("has what the members agree on", () => {
    const batch = batchOf({ meta: { repo: "a", user: "x" } }, {}, { meta: { user: "y", pr: "1" } });
    expect(render(batch).meta).toEqual({ event_id: "bt_1", kind: "note", repo: "a", pr: "1" });
  });

  test("takes its source's kind and values", () => {
    const { meta } = render([event({ meta: { n: "1" } })], { kind: "other", meta: { n: 2 } });
    expect(meta).toEqual({ event_id: "ev_1", kind: "other", n: "2" });
  });

  test("lets no source set el's own keys", () => {
    const meta = { event_id: "ev_forged", kind: "chat", replayed: "true" };
    expect(render([event({ meta })]).meta).toEqual({ event_id: "ev_1", kind: "note" });
  });

  test("says if any member is replayed", () => {
    expect(render(batchOf({}, { replayed: true })).meta.replayed).toBe("true");
  });
});

test("a digest has counts and no text", () => {
  const events = [...batchOf({}, {}), event({ id: "ev_9", kind: "review" })];
  expect(renderDigest("dg_1", events)).toEqual({
    content:
      "3 more events arrived than fit the push limit (1 note, 1 review).\nCall inbox to read them.",
    meta: { event_id: "dg_1", kind: "digest" },
  });
});

test.each([
  [[10, 10], 20, { fitting: 2, maxEach: Infinity }],
  [[90, 4, 90], 24, { fitting: 3, maxEach: 10 }],
  [[90, 90, 90], 29, { fitting: 2, maxEach: 14 }],
  [[90], 5, { fitting: 1, maxEach: 5 }],
])("parts of %j share %i", (sizes, room, share) => {
  expect(shareRoom(sizes, room, 10)).toEqual(share);
});
