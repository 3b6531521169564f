import { expect, test } from "vitest";
import { clearAllProblems, keepTrying, listProblems } from "../../../src/sources/relay/problems.ts";
import { createWorld } from "../../support/world.ts";

async function relayContext() {
  const { el } = await (await createWorld()).inProcessSession();
  return el.sources.contextOf("relay");
}

test("a problem is shown until the work succeeds", async () => {
  const ctx = await relayContext();
  const shown = await keepTrying(ctx, "publish", async () => {
    const problems = listProblems(ctx.storage);
    if (problems.length === 0) throw new Error("no stream");
    return problems;
  });
  expect(shown).toEqual(["Cannot publish, and keeps trying: no stream"]);
  expect(listProblems(ctx.storage)).toEqual([]);
});

test("a problem is cleared whatever its text", async () => {
  const ctx = await relayContext();
  const stop = new AbortController();
  const fail = () => Promise.reject(new Error("timeout"));
  const trying = keepTrying({ ...ctx, mask: () => "masked" }, "read el.ipc.a", fail, stop.signal);
  await expect.poll(() => listProblems(ctx.storage)).toEqual(["masked"]);
  stop.abort();
  await trying;
  await ctx.update(clearAllProblems);
  expect(listProblems(ctx.storage)).toEqual([]);
});

test.each(["reach NATS", "publish", "read el.github.acme/app%2ejs"])(
  "el 0.1.0's failure to %s is shown and cleared",
  async (activity) => {
    const ctx = await relayContext();
    const text = `Cannot ${activity}, and keeps trying: timeout`;
    await ctx.update((tx) => tx.set(`problem:${activity}`, text));
    expect(listProblems(ctx.storage)).toEqual([text]);
    await ctx.update(clearAllProblems);
    expect(listProblems(ctx.storage)).toEqual([]);
  },
);
