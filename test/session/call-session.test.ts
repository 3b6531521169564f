import { expect, test } from "vitest";
import { sessionsOfClient } from "../../src/session/call-session.ts";

const session = (client, presence = {}) => ({
  client: { pids: [7], sessionId: "first", ...client },
  presence,
});

test.each([
  ["its process", session(), 7, "other", true],
  ["its conversation, with no process id", session({ isClaude: true }), undefined, "first", true],
  ["its conversation, in a container", session({ pidNamespace: "x" }), 7, "first", true],
  ["its process id, in a container", session({ pidNamespace: "x" }), 7, "other", false],
  ["its conversation, in another Claude Code", session({ isClaude: true }), 8, "first", false],
  ["a conversation that it has left", session({}, { conversation: "next" }), 8, "first", false],
])("a hook with %s", (_name, candidate, pid, conversation, isPaired) => {
  expect(sessionsOfClient([candidate], pid, conversation)).toEqual(isPaired ? [candidate] : []);
});
