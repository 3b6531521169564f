import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { createHome, EL, freePort, http, spread, timed } from "./support.ts";

const port = await freePort();
const home = await createHome({ IPC_PORT: String(port) });
const session = await home.session();
const db = new Sqlite(join(home.elHome, "el.db"));
const rows = {};

// The first thing that the command does after its commit is to connect to the host. The probe
// prints that moment, by the clock that all processes share.
const probe = join(home.dir, "probe.cjs");
writeFileSync(
  probe,
  `const { Socket } = require("net"); const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  require("fs").writeSync(1, process.hrtime.bigint() + "\\n");
  return connect.apply(this, args);
};`,
);
const latencies = [];
for (let i = 0; i < 200; i++) {
  const output = home
    .start(["--require", probe, EL, "ipc", "send", "dev", "ci", `message ${i}`])
    .stdout.toArray();
  await once(session, "push");
  const pushedAt = process.hrtime.bigint();
  latencies.push(Number(pushedAt - BigInt((await output).join("").split("\n")[0])) / 1e6);
}
rows["`el ipc send`, from its commit to the push"] = spread(latencies);

const send = (channel) =>
  http(port, "/send", JSON.stringify({ channel, sender: "ci", content: "hello" }));
await timed(300, () => send("busy"));
rows["POST /send"] = spread(await timed(500, () => send("busy")));
const polls = Array.from({ length: 1000 }, (_, i) =>
  http(port, `/messages?channel=quiet&agent=a${i}&wait=true`),
);
await sleep(2000);
rows["POST /send, 1,000 long-polls open"] = spread(await timed(500, () => send("busy")));
await send("quiet");
if (!(await Promise.all(polls)).every((answer) => answer.includes("hello")))
  throw new Error("A long-poll missed its message.");

const insert = db.prepare("INSERT INTO journal VALUES ('ipc', ?, ?, ?, ?)");
const value = JSON.stringify({
  sender: "ci",
  content: "a message of an ordinary length, about a build",
  timestamp: 1.5,
  verified: false,
});
let stored = db.prepare("SELECT max(id) FROM journal").pluck().get();
for (const size of [10_000, 1_000_000]) {
  db.transaction(() => {
    while (stored < size) insert.run(++stored, `c${stored % 10}`, Date.now(), value);
  })();
  const read = (i) =>
    http(port, `/ipc/messages?channel=c3&limit=100&after_id=${(i * 7919) % (size - 2000)}`);
  await timed(200, read);
  rows[`Read 100 of ${size.toLocaleString("en-US")} messages`] = spread(await timed(500, read));
}
console.table(rows);
db.close();
await home.close();
