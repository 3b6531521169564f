import { expect, test } from "vitest";
import { z } from "zod";
import { createWorld } from "../support/world.ts";

const NOTE = { kind: "note", title: "A note" };
const tool = (name, run = String) => ({ name, description: "", input: z.object({}), run });

async function withSource(members, env = {}) {
  const world = await createWorld({ env });
  const session = await world.inProcessSession({ sources: [{ name: "mine", ...members }] });
  return { world, session, ctx: session.el.sources.find("mine")?.ctx };
}

test.each([
  ["plain text", "plain text"],
  [{ shipped: true }, '{"shipped":true}'],
  [[1, "a"], '[1,"a"]'],
  [0, "0"],
  [null, "null"],
  [undefined, "Done."],
  [{ id: 2n ** 60n }, '{"id":"1152921504606846976"}'],
  [{ password: 'a "quoted" one' }, '{"password":"***"}'],
])("a tool that returns %s gives %s", async (value, text) => {
  const tools = [tool("ship", async () => value)];
  const { session } = await withSource({ tools }, { DB_PASSWORD: 'a "quoted" one' });
  expect(await session.call("ship")).toBe(text);
});

test("a tool's JSON stays whole beside a reminder", async () => {
  const { session, ctx } = await withSource({ tools: [tool("list", () => [1])] });
  await ctx.emit(NOTE);
  const { content } = await session.client.callTool({ name: "list" });
  expect(content.map(({ text }) => text)).toEqual(["[1]", "[el: 1 event unseen: call inbox]"]);
});

test("a tool's schema says what is required", async () => {
  const input = z.object({ n: z.number(), times: z.number().default(2) });
  const { session } = await withSource({ tools: [{ ...tool("double"), input }] });
  expect((await session.client.listTools()).tools.at(-1).inputSchema).toMatchObject({
    required: ["n"],
    properties: { times: { default: 2 } },
  });
});

test.each([
  [{ name: "github" }, "the name github is taken"],
  [{ name: "no spaces" }, "a name of letters, digits"],
  [{ tools: [tool("fetch_logs")] }, "the tool name fetch_logs is taken"],
  [{ tools: [{ name: "odd" }] }, "the input of its tool odd must be a z.object"],
  [{ routes: [{ method: "GET", path: "no-slash" }] }, "each route needs a method"],
  [{ routes: [{ method: "GET", path: "/:id{[}", handle: String }] }, "Invalid regular expression"],
])("a source with %j is left out", async (members, why) => {
  const { session } = await withSource(members);
  expect(await session.call("status")).toMatch(new RegExp(`is not running: .*${why}`));
});

test("a malformed event costs nothing but itself", async () => {
  const { session, ctx } = await withSource({});
  await expect(ctx.emit([NOTE, { ...NOTE, to: { type: "repo" } }])).rejects.toThrow("to must be");
  await ctx.emit({ ...NOTE, title: "Sound" });
  expect((await session.next()).content).toBe("Sound");
});

test.each([
  ["throws", () => JSON.parse("")],
  ["returns no text", () => ({ title: 5 })],
])("a summarize that %s costs only its wording", async (_name, summarize) => {
  const { session, ctx } = await withSource({ summarize });
  await ctx.emit(NOTE);
  expect((await session.next()).content).toBe("A note");
});

test("a failed look-up is tried again", async () => {
  const answers = [Promise.reject.bind(Promise, new Error("it is down")), async () => NOTE];
  const { world, session, ctx } = await withSource({ resolve: () => answers.shift()() });
  const [{ id }] = await ctx.emit({ ...NOTE, pending: "asking", data: 1 });
  expect((await session.next()).meta.event_id).toBe(id);
  expect(world.query("SELECT reason FROM history")).toContainEqual({
    reason: "its look-up failed and will be tried again: it is down",
  });
});

test("a route that returns no Response answers 500", async () => {
  const routes = [{ method: "GET", path: "/odd", handle: () => ({ ok: true }) }];
  const { world } = await withSource({ routes });
  expect((await fetch(`${world.url}/odd`)).status).toBe(500);
});

test("a failing status is named as such", async () => {
  const { session } = await withSource({ status: () => JSON.parse("") });
  expect(await session.call("status")).toContain("mine: its status is unknown");
});
