import { expect, test } from "vitest";
import { ask } from "../../support/ipc.ts";
import { startIpc, startSecureIpc } from "./support.ts";

test("a burst of messages is one notification", async () => {
  const { session, send } = await startIpc({ config: { ipc: { gather_ms: 400 } } });
  await Promise.all(["one", "two", "three"].map((content) => send(content)));
  const { content, meta } = await session.next();
  expect(content).toMatch(/^3 messages in dev\n.*unverified/s);
  expect(meta).toMatchObject({ kind: "message", channel: "dev", sender: "ci", verified: "false" });
});

test("a reply to a script wakes no other session", async () => {
  const { world, session, url, send } = await startIpc({ agent: "helper" });
  await send("one");
  const { event_id } = (await session.next()).meta;
  await world.inProcessSession();
  await session.call("reply", { event_id, text: "On it." });
  const { json } = await ask(`${url}/messages?channel=dev&agent=ci`);
  expect(json.at(-1)).toMatchObject({ id: 2, sender: "helper", content: "On it." });
  const [{ id }] = world.query("SELECT id FROM events ORDER BY seq DESC");
  expect(await world.reaches(id, "ready")).toContain("no other session joined dev");
});

/** Two sessions in secure mode, of which `a` has sent "ping" and `b` has replied "pong". */
async function converse() {
  const { world, session: a } = await startSecureIpc({ config: { ipc: { max_turns: 3 } } });
  const b = await world.inProcessSession();
  await a.call("send", { channel: "pair", text: "ping" });
  const ping = await b.next();
  await b.call("reply", { event_id: ping.meta.event_id, text: "pong" });
  return { a, b, ping, pong: await a.next() };
}

test("sessions sign their messages with no set-up", async () => {
  const { ping, pong } = await converse();
  expect(ping.content).toContain("(signature verified)");
  expect(pong.content).toContain("pong");
  expect(pong.meta.sender).toBe(`${ping.meta.sender}-2`);
});

test("sessions are stopped after ipc.max_turns", async () => {
  const { a, b, pong } = await converse();
  await a.call("reply", { event_id: pong.meta.event_id, text: "ping" });
  const { event_id } = (await b.next()).meta;
  expect(await b.fail("reply", { event_id, text: "pong" })).toContain("ipc.max_turns");
  expect([a.pushes.length, b.pushes.length]).toEqual([1, 2]);
});

test("every member gets a message, an absent one on its return", async () => {
  const { world, session: stays, send } = await startIpc({ env: { IPC_CHANNELS: "dev" } });
  const startNight = () => world.inProcessSession({ env: { EL_AGENT: "night" } });
  const leaves = await startNight();
  await send("first");
  expect((await stays.next()).content).toContain("first");
  await leaves.call("ack", { event_id: (await leaves.next()).meta.event_id });
  await leaves.close();
  await expect.poll(() => world.query("SELECT 1 FROM sessions")).toHaveLength(1);
  await send("second");
  expect((await stays.next()).content).toContain("second");
  expect((await (await startNight()).next()).content).toContain("second");
});
