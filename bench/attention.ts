// What el costs the model: its standing context, and the wake-ups for one busy pull request under the default windows.
import { createHmac, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  checkRun,
  comment,
  job,
  pullRequest,
  push,
  review,
  reviewComment,
  run,
} from "../test/support/payloads.ts";
import { createHome, http, SECRET } from "./support.ts";

const home = await createHome({
  REVIEW_DEBOUNCE_MS: undefined,
  EL_CI_DEBOUNCE_MS: undefined,
  EL_MAX_PUSHES_PER_MINUTE: undefined,
});
const session = await home.session();
const loaded = (await session.rpc("tools/list")).tools.filter(
  ({ _meta }) => _meta?.["anthropic/alwaysLoad"],
);
const tools = JSON.stringify(
  loaded.map(({ name, description, inputSchema }) => ({ name, description, inputSchema })),
);
console.log(
  `Instructions and always-loaded tools: ${session.hello.instructions.length + tools.length} characters`,
);

/** A commit, and two workflows with four jobs each. Each job also makes a check run. */
function commit(n, failing) {
  const on = { branch: "feature", sha: String(n).repeat(40), pr: 7 };
  const workflows = [1, 2].flatMap((workflowId) => {
    const id = 100 * n + workflowId;
    const jobs = [1, 2, 3, 4].map((i) => ({
      id: 10 * id + i,
      runId: id,
      name: `job ${i}`,
      conclusion: failing.includes(`${workflowId}.${i}`) ? "failure" : "success",
    }));
    const phases = (each) =>
      [null, null, each.conclusion].flatMap((conclusion) => [
        job({ ...each, conclusion }),
        checkRun({ ...on, id: each.id, conclusion, app: { id: 1, slug: "github-actions" } }),
      ]);
    const conclusion = jobs.some((each) => each.conclusion === "failure") ? "failure" : "success";
    return [
      run({ ...on, id, workflowId, conclusion: null }),
      ...jobs.flatMap(phases),
      run({ ...on, id, workflowId, conclusion }),
    ];
  });
  return [push("feature"), pullRequest("synchronize", { ...on, state: "clean" }), ...workflows];
}
const reviewed = (comments) => [
  ...Array.from({ length: comments }, (_, line) => reviewComment({ line })),
  review({ state: "changes_requested" }),
];
const acts = [
  [commit(1, ["1.1", "1.2", "2.4"]), 6],
  [[...reviewed(8), comment()], 31],
  [commit(2, ["1.2"]), 6],
  [reviewed(3), 31],
  [commit(3, []), 6],
];

const el = { "wake-ups": 0, characters: 0 };
const forwarded = { "wake-ups": 0, characters: 0 };
session.on("push", (notification) => {
  el["wake-ups"]++;
  el.characters += JSON.stringify(notification).length;
  void session.call("ack", { event_id: notification.meta.event_id });
});
for (const [deliveries, pause] of acts) {
  for (const [event, payload] of deliveries) {
    const body = JSON.stringify(payload);
    const signature = `sha256=${createHmac("sha256", SECRET).update(body).digest("hex")}`;
    await http(home.port, "/", body, {
      "x-github-event": event,
      "x-github-delivery": randomUUID(),
      "x-hub-signature-256": signature,
    });
    forwarded["wake-ups"]++;
    forwarded.characters += body.length;
  }
  await sleep(pause * 1000);
}
console.table({ el, "forwarding each delivery": forwarded });
await home.close();
