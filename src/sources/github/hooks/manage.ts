// el's own webhooks. It changes only a hook whose id it stored when it made it.
import { z } from "zod";
import { keyOf } from "../../../code-host/context.ts";
import { sha256 } from "../../../core/compare.ts";
import { codeOf, ElError } from "../../../core/errors.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import { TOPICS } from "../interpret.ts";
import { id } from "../shapes.ts";
import { SECRET } from "../webhook.ts";

export interface OwnHook {
  repo: string;
  id: string;
  url: string;
  /** Tells whether GitHub has the current secret. */
  secretHash: string;
  /** Deliveries up to this time have been looked through. */
  caughtUpTo: number;
}

interface HookConfig {
  url: string;
  secret: string;
  content_type: "json";
  insecure_ssl: "0";
}

export function ownHooks({ ctx }: GitHub): OwnHook[] {
  return ctx.storage.list<OwnHook>("hook:");
}

export function changeOwnHook(
  { ctx }: GitHub,
  repo: string,
  change: Partial<OwnHook>,
): Promise<void> {
  return ctx.update((tx) => {
    const hook = tx.get<OwnHook>(keyOf("hook", { repo }));
    if (hook) tx.set(keyOf("hook", hook), { ...hook, ...change });
  });
}

/** Undefined while el has no public address. */
function wantedConfig({ ctx }: GitHub): HookConfig | undefined {
  const base = ctx.publicUrl();
  // The secret in .env, which every host accepts.
  const secret = ctx.secrets(SECRET).at(-1);
  return base && secret
    ? { url: `${base}/webhooks/github`, secret, content_type: "json", insecure_ssl: "0" }
    : undefined;
}

function summary({ url, secret }: HookConfig): Pick<OwnHook, "url" | "secretHash"> {
  return { url, secretHash: sha256(`hook:${secret}`).toString("hex").slice(0, 8) };
}

function unlessGone(error: unknown): undefined {
  if (codeOf(error) !== "not_found") throw error;
}

/** Makes el's hook, or brings the one that it made up to date. */
export async function connect(gh: GitHub, repo: string): Promise<OwnHook> {
  const { api, ctx } = gh;
  const config = wantedConfig(gh);
  if (!config) {
    throw new ElError(
      "no_host",
      "el has no public address yet. Set `tunnel` in its config and start a session or `el serve`; or set `public_url`.",
    );
  }
  const old = ctx.storage.get<OwnHook>(keyOf("hook", { repo }));
  // The whole config goes with it: this call removes a secret that is not sent again.
  const call = {
    what: `set up a webhook on ${repo}`,
    body: { active: true, events: TOPICS, config },
  };
  const made = z.object({ id });
  const kept =
    old &&
    (await api
      .request({ ...call, method: "PATCH", path: path`/repos/${repo}/hooks/${old.id}` }, made)
      .catch(unlessGone));
  const { id: hookId } =
    kept ??
    (await api.request({ ...call, method: "POST", path: path`/repos/${repo}/hooks` }, made));
  const hook = {
    repo,
    id: hookId,
    ...summary(config),
    caughtUpTo: old && kept ? old.caughtUpTo : ctx.now(),
  };
  await ctx.update((tx) => tx.set(keyOf("hook", hook), hook));
  return hook;
}

export async function disconnect({ api, ctx }: GitHub, repo: string): Promise<OwnHook> {
  const hook = ctx.storage.get<OwnHook>(keyOf("hook", { repo }));
  if (!hook) throw new ElError("not_found", `el made no webhook on ${repo}, and removes no other.`);
  const call = {
    what: `remove the webhook on ${repo}`,
    method: "DELETE",
    path: path`/repos/${repo}/hooks/${hook.id}`,
  } as const;
  await api.request(call, z.unknown()).catch(async (error) => {
    unlessGone(error);
    // GitHub also answers 404 to a token that may not see hooks, and then the hook is still there.
    await api.request({ what: call.what, path: path`/repos/${repo}/hooks` }, z.unknown());
  });
  await ctx.update((tx) => {
    tx.delete(keyOf("hook", hook));
    tx.delete(keyOf("delivered", hook));
  });
  return hook;
}

export function isOutdated(gh: GitHub, hook: OwnHook): boolean {
  const config = wantedConfig(gh);
  return (
    config !== undefined &&
    (config.url !== hook.url || summary(config).secretHash !== hook.secretHash)
  );
}

/** Gives GitHub the current address and secret. */
export async function refresh(gh: GitHub, { repo, id: hookId }: OwnHook): Promise<void> {
  const config = wantedConfig(gh);
  if (!config) return;
  const to = path`/repos/${repo}/hooks/${hookId}/config`;
  await gh.api.request(
    {
      what: `update the webhook on ${repo}`,
      method: "PATCH",
      path: to,
      body: config,
      signal: gh.ctx.signal,
    },
    z.unknown(),
  );
  await changeOwnHook(gh, repo, summary(config));
}
