// The promises that nothing else would notice the loss of, checked on the built command.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

/** Has el write a line for each commit that adds an event, and for each HTTP answer. */
function traceCommitsAndAnswers(world) {
  const trace = world.write("trace", "");
  const sqlite = createRequire(import.meta.url).resolve("better-sqlite3");
  const tracer = `
    const note = (line) => require("fs").appendFileSync(${JSON.stringify(trace)}, line + "\\n");
    const Sqlite = require(${JSON.stringify(sqlite)});
    const statements = Object.getPrototypeOf(new Sqlite(":memory:").prepare("SELECT 1"));
    const { run } = statements;
    let addsEvent = false;
    statements.run = function (...params) {
      const result = run.apply(this, params);
      addsEvent ||= this.source.includes("INSERT INTO events");
      if (addsEvent && this.source === "COMMIT") {
        addsEvent = false;
        const isSynced = this.database.pragma("synchronous", { simple: true }) >= 2;
        note(isSynced ? "synced commit" : "unsynced commit");
      }
      return result;
    };
    const responses = require("http").ServerResponse.prototype;
    const { writeHead } = responses;
    responses.writeHead = function (status, ...rest) {
      note("answer " + status);
      return writeHead.call(this, status, ...rest);
    };`;
  world.env.NODE_OPTIONS = `--require ${world.write("tracer.cjs", tracer)}`;
  return () => readFileSync(trace, "utf8").trim().split("\n");
}

test("an event is synced to disk before its 2xx", async () => {
  const world = await createWorld();
  const readTrace = traceCommitsAndAnswers(world);
  await world.serve();
  await world.post(...run());
  expect(readTrace().slice(0, 2)).toEqual(["synced commit", "answer 202"]);
});

test("a superseded failure leaves the inbox", async () => {
  const world = await createWorld();
  const session = await world.session();
  await world.post(...run({ id: 1 }));
  await session.next();
  await world.post(...run({ id: 2, conclusion: "success" }));
  expect(await session.call("inbox")).toBe("No unseen events.");
});

test("reply masks secrets", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github, env: { DEPLOY_TOKEN: "kept-to-this-machine" } });
  const session = await world.session();
  const { event_id } = await world.post(...reviewComment());
  await session.next();
  await session.call("reply", { event_id, text: "Use kept-to-this-machine to deploy." });
  expect(JSON.stringify(github.posted)).toContain("Use *** to deploy.");
});

test("secret headers are not stored", async () => {
  const world = await createWorld();
  await world.serve();
  await world.post(...run(), { headers: { cookie: "id=1", "x-api-key": "plain" } });
  const [{ headers }] = world.query("SELECT headers FROM requests");
  expect(JSON.parse(headers)).toMatchObject({
    cookie: "***",
    "x-api-key": "***",
    "x-hub-signature-256": "***",
    "x-github-event": "workflow_run",
  });
});

test("a session that has confirmed beats a more recent one", async () => {
  const world = await createWorld();
  const proven = await world.session();
  await world.post(...run({ workflowId: 1 }));
  await proven.call("ack", { event_id: (await proven.next()).meta.event_id });
  const recent = await world.session();
  const { event_id } = await world.post(...run({ workflowId: 2 }));
  await world.reaches(event_id, "pushed");
  await expect
    .poll(() => [proven.pushes.length, recent.pushes.length], { timeout: 2000 })
    .toEqual([2, 0]);
});
