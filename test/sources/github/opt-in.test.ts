import { expect, test } from "vitest";
import { startSession } from "../../support/github-session.ts";
import { delivery, pullRequest, review, run } from "../../support/payloads.ts";

function dependabot(severity) {
  const payload = delivery("dependabot_alert", "created");
  payload.alert.security_advisory.severity = severity;
  return ["dependabot_alert", payload];
}

function scanning(severity) {
  const payload = delivery("code_scanning_alert", "created");
  payload.alert.rule.severity = severity;
  return ["code_scanning_alert", payload];
}

const OPT_IN = `
delivery: { settle_ms: 0 }
behavior:
  on_ci_recovered: { enabled: true }
  on_pr_opened: { enabled: true }
  on_pr_merged: { enabled: true }
  on_code_scanning_alert: { enabled: true }
  on_dependabot_alert:
    enabled: yes
    min_severity: High
    instruction: Update {package} to {patched_version}
`;

/** Adds a session that has opted in, beside the host's, which has not. */
const optIn = (world) =>
  world.inProcessSession({ flags: { config: world.write("opt-in.yaml", OPT_IN) } });

test.each([
  ["an opened pull request", pullRequest("opened", { state: "clean" })],
  ["a Dependabot alert", dependabot("critical")],
  ["a code-scanning alert", scanning("error")],
])("%s is ignored by default", async (_name, each) => {
  const { stateOf } = await startSession();
  expect(await stateOf(each)).toBe("ignored");
});

test.each([
  [
    "pr_opened",
    pullRequest("opened", { state: "clean" }),
    /^acme\/app#7 "Add the parser" was opened by alice/,
  ],
  ["pr_merged", pullRequest("closed", { merged: true }), /was merged/],
  [
    "dependabot_alert",
    dependabot("high"),
    /^Dependabot alert in acme\/app: high in .*\n\nUpdate \S+ to \d/s,
  ],
  ["code_scanning_alert", scanning("warning"), /^Code-scanning alert in acme\/app: warning/],
])("%s reaches only the session that asked", async (_kind, each, pattern) => {
  const { world, session } = await startSession();
  const asking = await optIn(world);
  await world.post(...each);
  expect((await asking.next()).content).toMatch(pattern);
  expect(session.pushes).toEqual([]);
});

test("an alert below min_severity is ignored", async () => {
  const { world, stateOf } = await startSession();
  await optIn(world);
  for (const each of [dependabot("medium"), scanning("note")])
    expect(await stateOf(each)).toBe("ignored");
});

test("only the first green run is a recovery", async () => {
  const { world, session, pushFor, stateOf } = await startSession();
  await session.call("ack", { event_id: (await pushFor(run({ sha: "red" }))).meta.event_id });
  const asking = await world.session({ args: ["--config", world.write("opt-in.yaml", OPT_IN)] });
  await world.post(...run({ sha: "green", conclusion: "success" }));
  expect((await asking.next()).content).toMatch(/^CI is green again in acme\/app on main/);
  expect(await stateOf(run({ sha: "still-green", conclusion: "success" }))).toBe("ignored");
  expect(session.pushes).toHaveLength(1);
});

const approval = { state: "approved", body: null };

test("an approval without text is ignored by default", async () => {
  const { whyIgnored } = await startSession();
  expect(await whyIgnored(review(approval))).toContain("on_pr_approved is off");
});

test("only a trusted approval is reported", async () => {
  const behavior = { on_pr_approved: { enabled: true, instruction: "Thank {reviewer}." } };
  const { whyIgnored, pushFor } = await startSession({ config: { behavior } });
  await whyIgnored(review({ ...approval, association: "NONE" }));
  expect((await pushFor(review(approval))).content).toMatch(/was approved by bob\n.*Thank bob\.$/s);
});
