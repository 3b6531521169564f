import { once } from "node:events";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { deliverer, signedDelivery } from "./deliveries.ts";
import { quantile, usage } from "./support.ts";

export const FLOOR = resolve("bench/floor.mjs");

export async function stop({ child }) {
  child.kill("SIGINT");
  await once(child, "exit");
}

export async function startOnce(home, program) {
  const session = await home.session([program]);
  await stop(session);
  return session.startMs;
}

export async function idleMemory(session) {
  await sleep(2000);
  return usage(session.child.pid).memory;
}

export async function latencies(home, session, count, deliver = deliverer(home.port)) {
  const samples = [];
  for (let i = 0; i < count; i++) {
    const delivery = signedDelivery();
    const startedAt = performance.now();
    const answered = deliver(delivery);
    await once(session, "push");
    samples.push(performance.now() - startedAt);
    await answered;
  }
  return samples;
}

/** From the first request until the session has been told of the last. */
export async function rate(home, session, count, deliver = deliverer(home.port)) {
  const deliveries = Array.from({ length: count }, signedDelivery);
  let told = 0;
  const onPush = ({ content }) => {
    told += Number(/: (\d+) comments/.exec(content)?.[1] ?? 1);
  };
  session.on("push", onPush);
  const startedAt = performance.now();
  await Promise.all(
    Array.from({ length: 16 }, async () => {
      while (deliveries.length > 0) await deliver(deliveries.pop());
    }),
  );
  while (told < count) await once(session, "push");
  session.off("push", onPush);
  return (count * 1000) / (performance.now() - startedAt);
}

/** Takes turns between the subjects, so that a change in the machine's load hits them alike. */
export async function inTurns(rounds, subjects, measure) {
  const samples = subjects.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, subject] of subjects.entries())
      samples[i].push(...[await measure(subject)].flat());
  }
  return samples;
}

export const median = (samples) => quantile(samples, 0.5);
