// el with ten sessions, and with ten times a busy week (5,000 events) stored; and what it costs when nothing happens.
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { deliverer } from "./deliveries.ts";
import { idleMemory, inTurns, latencies, median, rate, startOnce, stop } from "./measures.ts";
import { createHome, EL, http, quantile, timed, usage } from "./support.ts";

async function measure(home, sessions) {
  const [start] = await inTurns(9, [home], () => startOnce(home, EL));
  const all = [];
  for (let i = 0; i < sessions; i++) {
    all.push(await home.session([EL], { CLAUDE_CODE_SESSION_ID: `s${i}` }));
    await all[i].call("set_filter", {
      repo: i === sessions - 1 ? "acme/app" : `acme/other-${i}`,
      branch: "feature",
    });
  }
  // With several, the taker is not the host.
  const taker = all.at(-1);
  const memory = await idleMemory(taker);
  const status = await timed(9, () => taker.call("status"));
  const hook = await timed(9, () => {
    const child = home.start([EL, "hook"]);
    child.stdin.end(
      JSON.stringify({
        hook_event_name: "UserPromptSubmit",
        session_id: `s${sessions - 1}`,
        prompt: "Hello",
      }),
    );
    return once(child, "exit");
  });
  await sleep(15_000);
  const cpu = () => all.reduce((sum, { child }) => sum + usage(child.pid).cpu, 0);
  const before = cpu();
  await sleep(20_000);
  const idle = cpu() - before;
  await latencies(home, taker, 1000);
  const waits = await latencies(home, taker, 1000);
  const perSecond = await rate(home, taker, 4000);
  return {
    all,
    row: {
      "start ms": median(start),
      MB: Math.round(memory),
      "median ms": median(waits),
      "p99 ms": quantile(waits, 0.99),
      "a second": Math.round(perSecond),
      "status ms": median(status),
      "hook ms": median(hook),
      "CPU ms in 20 idle s": idle,
    },
  };
}

const rows = {};
for (const [label, sessions] of Object.entries({ "One session": 1, "Ten sessions": 10 })) {
  const home = await createHome();
  const { all, row } = await measure(home, sessions);
  rows[label] = row;
  if (sessions > 1) {
    const [exit] = await timed(1, () => stop(all[1]));
    const [takeover] = await timed(1, async () => {
      all[0].child.kill("SIGKILL");
      await once(all[0].child, "exit");
      while (!(await http(home.port, "/health").catch(() => false))) await sleep(2);
    });
    console.log(
      `Exit after SIGINT: ${Math.round(exit)} ms. From kill -9 of the host until the next answers: ${Math.round(takeover)} ms.`,
    );
  }
  await home.close();
}

const full = await createHome();
const host = full.start([EL, "serve"]);
await once(host.stdout, "data");
host.stdout.resume();
await sleep(500);
const deliver = deliverer(full.port);
let left = 50_000;
await Promise.all(
  Array.from({ length: 16 }, async () => {
    while (left-- > 0) await deliver();
  }),
);
await stop({ child: host });
const db = new Sqlite(join(full.elHome, "el.db"));
db.exec("UPDATE events SET state = 'seen', next = NULL");
db.close();
rows["50,000 events stored"] = (await measure(full, 1)).row;
await full.close();
console.table(rows);
