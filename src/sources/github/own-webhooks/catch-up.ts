import { JSONStringify } from "json-with-bigint";
import { z } from "zod";
import { audience } from "../../../code-host/context.ts";
import { id, text, timeOf } from "../../../code-host/shapes.ts";
import { safeName } from "../../../core/safe-text.ts";
import { DAY, MINUTE } from "../../../core/time.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import { EVENT_NAMES, interpret } from "../interpret.ts";
import { type OwnWebhook, updateOwnWebhook } from "./manage.ts";

/** GitHub lists a delivery some time after it made it. */
const OVERLAP_MS = 10 * MINUTE;
const KEPT_BY_GITHUB_MS = 3 * DAY;
const MAX_FETCHED = 500;
/** Frequent, and never reported by themselves. */
const ROUTINE_ACTIONS = [
  "queued",
  "waiting",
  "in_progress",
  "edited",
  "deleted",
  "labeled",
  "unlabeled",
  "assigned",
];

const listedDelivery = z.object({
  id,
  guid: z.string(),
  delivered_at: z.string(),
  event: z.string(),
  action: text,
});
const fullDelivery = z.object({ request: z.object({ payload: z.unknown() }) });

/**
 * Fetches from GitHub's log the deliveries that never reached el. The status that the log shows is
 * not used, since a relay may have answered 2xx. Their signatures cannot be checked again; they are
 * trusted because they come from the API.
 */
export async function catchUp(gh: GitHub, webhook: OwnWebhook): Promise<void> {
  const { api, ctx } = gh;
  const { repo, caughtUpTo } = webhook;
  const startedAt = ctx.now();
  const list = path`/repos/${repo}/hooks/${webhook.id}/deliveries`;
  const call = { what: `catch up on the webhook of ${repo}`, path: list, signal: ctx.signal };
  const isOld = ({ delivered_at }: z.output<typeof listedDelivery>): boolean =>
    (timeOf(delivered_at) ?? 0) < caughtUpTo - OVERLAP_MS;
  const listed = (await api.list(call, listedDelivery, isOld)).filter((each) => !isOld(each));
  const missed = [...new Map(listed.map((each) => [each.guid, each])).values()].filter(
    ({ guid, event, action }) =>
      EVENT_NAMES.includes(event) &&
      !ROUTINE_ACTIONS.includes(action ?? "") &&
      !ctx.hasReceived(guid),
  );

  const fetched: { guid: string; event: string; payload: unknown }[] = [];
  for (const { id: deliveryId, guid, event } of missed.slice(0, MAX_FETCHED)) {
    const { request } = await api.request({ ...call, path: `${list}/${deliveryId}` }, fullDelivery);
    fetched.unshift({ guid, event, payload: request.payload });
  }
  // In one commit, so that a failure and the run that supersedes it arrive together.
  await Promise.all(
    fetched.map(({ guid, event, payload }) => {
      const raw = {
        id: guid,
        about: repo.toLowerCase(),
        headers: { "x-github-event": event, "x-github-delivery": guid },
        body: Buffer.from(JSONStringify(payload ?? null)),
      };
      return ctx.emit((tx) => interpret(gh, tx, event, payload), raw);
    }),
  );
  if (missed.length > MAX_FETCHED || startedAt - caughtUpTo > KEPT_BY_GITHUB_MS) {
    const since = new Date(caughtUpTo).toISOString();
    const missing = `some of what happened in ${safeName(repo)} since ${since}`;
    const title = `Gap: ${missing} cannot be caught up on`;
    const why = `GitHub keeps deliveries for 3 days, and el fetches the latest ${MAX_FETCHED}.`;
    await ctx.emit({
      kind: "gap",
      title,
      text: why,
      meta: { repo },
      to: audience({ host: api.host, repo, indirect: true }),
    });
  }
  await updateOwnWebhook(gh, repo, { caughtUpTo: startedAt });
}
