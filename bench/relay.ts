// A three-node cluster, a relay and a laptop, all on this machine. It needs nats-server.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { startNats } from "../test/e2e/nats.ts";
import { deliverer } from "./deliveries.ts";
import { createHome, EL, freePort, spread, timed, usage } from "./support.ts";

const nats = await startNats(3, freePort);
const [relay, laptop] = [
  await createHome(nats.env("relay")),
  await createHome(nats.env("developer")),
];
relay.start([EL, "serve", "--relay"]).stdout.resume();
const session = await laptop.session();
await session.call("set_filter", { repo: "acme/app", branch: "feature" });
const connection = await connect(nats.options("relay"));
const manager = await jetstreamManager(connection, { checkAPI: false });
const state = async () => (await manager.streams.info("el").catch(() => undefined))?.state;
while (!(await state())?.consumer_count) await sleep(500);

const deliver = deliverer(relay.port);
const round = () => Promise.all([once(session, "push"), deliver()]);
await timed(200, round);
console.table({ "Webhook sent to a relay, to push on a laptop": spread(await timed(500, round)) });

const COUNT = 5000;
let pushed = 0;
let left = COUNT;
session.on("push", ({ content }) => {
  pushed += Number(/: ([\d,]+) comments/.exec(content)?.[1] ?? 1);
});
const startedAt = performance.now();
await Promise.all(
  Array.from({ length: 16 }, async () => {
    while (left-- > 0) await deliver();
  }),
);
while (pushed < COUNT) await sleep(10);
const rate = Math.round((COUNT * 1000) / (performance.now() - startedAt));
console.log(`${rate} deliveries of 19 KB a second, from 16 senders to a laptop's session`);
const { bytes, messages } = await state();
console.log(`${Math.round(bytes / messages)} bytes of the stream for each`);

// 1,000 developers with three repositories each have 3,000 consumers. Making that many takes 20
// minutes on two cores.
const consumers = Number(process.argv[2] ?? 300);
const load = () => nats.nodes.map(({ child }) => usage(child.pid));
for (let i = 0; i < consumers; i++)
  await manager.consumers.add("el", {
    durable_name: `c${i}`,
    filter_subject: `el.github.r${i % 300}`,
    ack_policy: "explicit",
    deliver_policy: "new",
  });
await sleep(5000);
const before = load();
await sleep(10_000);
console.log(
  `With ${consumers} idle consumers, each node:`,
  load().map(
    ({ cpu, memory }, i) => `${Math.round(memory)} MB, ${(cpu - before[i].cpu) / 100}% of a core`,
  ),
);
console.table({ "The same webhook then": spread(await timed(200, round)) });
await connection.close();
await Promise.all([relay.close(), laptop.close()]);
await nats.stop();
