import { z } from "zod";
import { coercedBoolean, coercedInteger, coercedList, coercedString } from "../core/coerce.ts";
import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { formatCount } from "../core/format.ts";
import { defineTool, type Tool } from "../core/source.ts";
import type { Hub } from "../delivery/hub.ts";
import { readEvent, readInbox } from "../delivery/inbox.ts";
import type { LiveSession } from "../delivery/live-session.ts";
import { parseRemote } from "../delivery/remote.ts";
import { describeScope, scopeOf } from "../delivery/scope.ts";
import { describeAttention, describeShared, overview } from "../host/overview.ts";

export interface CoreContext {
  hub: Hub;
  live: LiveSession;
}

const eventId = z.string().trim().min(1);

const reply = defineTool({
  name: "reply",
  description:
    "Answer where an event came from, such as its review thread. For a batch, use one member's id.",
  alwaysLoad: true,
  input: z.object({
    event_id: eventId,
    text: coercedString.pipe(z.string().regex(/\S/, "must not be empty")),
    done: coercedBoolean.default(true).describe("false if more of this answer follows"),
  }),
  async run({ event_id, text, done }, call, { hub }: CoreContext) {
    const event = theOneThread(event_id, await call.events(event_id));
    const { source, ctx } = hub.sources.get(event.source) ?? {};
    if (!source?.reply || !ctx)
      throw new ElError(
        "not_found",
        `This session has no source ${event.source} to answer through.`,
      );
    const masked = hub.settings.variables.mask(text);
    const result = await source.reply(
      { event, target: event.replyTo?.target, text: masked, done, session: call.session },
      ctx,
    );
    hub.background(
      "record a reply",
      hub.change(() => hub.store.events.note(event.seq, `replied in ${event.replyTo?.label}`)),
    );
    return result;
  },
});

function theOneThread(id: string, events: Event[]): Event {
  const threads = [
    ...new Map(
      events.filter(({ replyTo }) => replyTo).map((each) => [each.replyTo?.label, each]),
    ).values(),
  ];
  const [only] = threads;
  if (!only)
    throw new ElError(
      "bad_request",
      `${id} has nowhere to answer. Tell the user in the session instead.`,
    );
  if (threads.length === 1) return only;
  const choices = threads.map((event) => `- ${event.id}: ${event.replyTo?.label}`);
  throw new ElError(
    "bad_request",
    `${id} spans ${threads.length} threads. Reply with one of these ids:\n${choices.join("\n")}`,
  );
}

const inbox = defineTool({
  name: "inbox",
  description: "Read unseen events, or one event whole. Confirms what it returns.",
  alwaysLoad: true,
  readOnly: true,
  input: z.object({
    event_id: z.string().trim().optional(),
    offset: coercedInteger(0, 100_000_000)
      .optional()
      .describe("where to go on in a very long event"),
  }),
  run: ({ event_id, offset }, _call, { hub, live }: CoreContext) =>
    event_id ? readEvent(hub, live.id, event_id, offset) : readInbox(hub, live.id),
});

const ack = defineTool({
  name: "ack",
  description: "Confirm that you have seen events, so that they do not come again.",
  alwaysLoad: true,
  input: z.object({
    event_id: z
      .union([z.string(), z.array(z.string())])
      .describe("one id, or a list")
      .pipe(coercedList as z.ZodType<string[], string | string[]>)
      .pipe(z.array(eventId).min(1).max(1000)),
  }),
  async run({ event_id: ids }, _call, { live }: CoreContext) {
    const results = await Promise.allSettled(ids.map((id) => live.confirm(id, "ack named it")));
    const confirmed = ids.filter((_id, i) => results[i]?.status === "fulfilled");
    const line = confirmed.length > 0 ? `Confirmed ${confirmed.join(", ")}.` : "";
    const failure = results.find((result) => result.status === "rejected")?.reason;
    if (failure instanceof ElError)
      throw new ElError(failure.code, `${line} ${failure.message}`.trim());
    if (failure) throw failure;
    return line;
  },
});

const status = defineTool({
  name: "status",
  description: "This session's scope, el's sources, and whether pushes are known to arrive.",
  readOnly: true,
  input: z.object({}),
  async run(_args, { session, scope }, { hub }: CoreContext) {
    const all = await overview(hub);
    const { received, pushed, seen } = hub.store.assignments.counts(session.id);
    return [
      `Session ${session.id}, agent ${session.agent}: ${describeScope(scope)}`,
      `${formatCount(received, "event")} routed here, ${pushed} pushed, ${seen} seen. ${describeAttention(session)}`,
      `Other sessions: ${all.sessions.filter(({ id }) => id !== session.id).length}`,
      ...describeShared(all, hub.store.now()),
    ].join("\n");
  },
});

const setFilter = defineTool({
  name: "set_filter",
  description:
    "Choose what this session hears, in place of its git checkout. Each call replaces the last; one with no arguments resets it.",
  input: z.object({
    repo: z.string().trim().optional().describe("owner/name, or the repository's URL"),
    branch: z.string().trim().optional(),
    channels: coercedList.optional().describe("the channels to join"),
  }),
  async run({ repo: given, branch, channels }, _call, { live }: CoreContext) {
    const repo = given && (parseRemote(given)?.repo ?? given);
    if (repo && !/^[\w.-]+(\/[\w.-]+)+$/.test(repo))
      throw new ElError("bad_request", "repo must look like owner/name.");
    await live.setOverride({ repo: repo || undefined, branch: branch || undefined, channels });
    return `This session's scope: ${describeScope(scopeOf(await live.ensureJoined()))}`;
  },
});

/** The tools that belong to no source. */
export const CORE_TOOLS: Tool<z.ZodObject, CoreContext>[] = [reply, inbox, ack, status, setFilter];
