// el beside the floor, in one run.
import { closeSync, fdatasyncSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { deliverer, fetcher } from "./deliveries.ts";
import { FLOOR, idleMemory, inTurns, latencies, median, rate, startOnce } from "./measures.ts";
import { createHome, EL, quantile, spread, timed } from "./support.ts";

const subjects = [
  { program: FLOOR, home: await createHome() },
  { program: EL, home: await createHome() },
];
const rows = {};
const row = (label, [floor, el], target = "") => {
  rows[label] = {
    floor: Number(floor.toFixed(2)),
    el: Number(el.toFixed(2)),
    ratio: Number((el / floor).toFixed(2)),
    target,
  };
};

const start = ({ home, program }) => startOnce(home, program);
row("First start, in a new home, ms", (await inTurns(1, subjects, start)).map(median));
row(
  "Spawn to initialize answered, ms",
  (await inTurns(20, subjects, start)).map(median),
  "at most 2.5",
);
for (const subject of subjects) subject.session = await subject.home.session([subject.program]);
row(
  "Memory of an idle session, MB",
  await Promise.all(subjects.map(({ session }) => idleMemory(session))),
  "at most 1.6",
);

// The client's own cost is in both columns, so a lighter client gives a harsher ratio.
for (const [client, sender] of Object.entries({ "node:http": deliverer, fetch: fetcher })) {
  const wait =
    (count) =>
    ({ home, session }) =>
      latencies(home, session, count, sender(home.port));
  await inTurns(1, subjects, wait(1000));
  const waits = await inTurns(5, subjects, wait(400));
  row(`Webhook to notification, median ms (${client})`, waits.map(median), "at most 3");
  row(
    `Webhook to notification, p99 ms (${client})`,
    waits.map((samples) => quantile(samples, 0.99)),
  );
  const rates = await inTurns(5, subjects, ({ home, session }) =>
    rate(home, session, 2000, sender(home.port)),
  );
  row(`19 KB deliveries a second, 16 senders (${client})`, rates.map(median), "at least 0.5");
}
console.table(rows);

const file = openSync(join(subjects[0].home.dir, "sync"), "w");
const block = Buffer.alloc(20_000);
console.table({
  "This disk: write 20 KB and sync": spread(
    await timed(500, () => writeSync(file, block, 0, block.length, 0) && fdatasyncSync(file)),
  ),
});
closeSync(file);
for (const { home } of subjects) await home.close();
