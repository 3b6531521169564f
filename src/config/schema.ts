import { z } from "zod";
import { looseBoolean, looseInteger, looseList, looseString } from "../core/loose.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../core/time.ts";

/** A key with a default, a line for the manual, and the variable that overrides it. */
export function setting<T>(
  schema: z.ZodType<T, unknown>,
  value: NoInfer<T>,
  description: string,
  env?: string,
): z.ZodType<T> {
  return schema.default(value as never).meta({ description, env });
}

export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodPrefault<z.ZodObject<Shape>> {
  return z.object(shape, "must be a group of keys, indented below it").prefault({} as never);
}

const port = looseInteger(0, 65535);
const milliseconds = looseInteger(0, 7 * DAY);
const httpUrl = z.url({ protocol: /^https?$/, error: "must be a URL that starts with http:// or https://" });

export const configSchema = z.object({
  server: section({
    port: setting(port, 9443, "The public listener's port.", "WEBHOOK_PORT"),
    host: setting(looseString, "127.0.0.1", "The address that the public listener binds."),
    dev_mode: setting(
      looseBoolean,
      false,
      "While no secret is set, accept unsigned GitHub deliveries from this machine.",
      "WEBHOOK_DEV_MODE",
    ),
    debounce_ms: setting(milliseconds, 30 * SECOND, "How long a pull request's comments gather.", "REVIEW_DEBOUNCE_MS"),
    ci_debounce_ms: setting(milliseconds, 5 * SECOND, "How long a commit's failures gather.", "EL_CI_DEBOUNCE_MS"),
    cooldown_ms: setting(milliseconds, 0, "The least time between two review batches of one pull request."),
    max_events_per_window: setting(looseInteger(1, 1000), 50, "A review batch this full is sent early."),
    main_branches: setting(looseList, ["main", "master"], "Main branches, beside each repository's default branch."),
  }),
  public_url: setting(httpUrl.optional(), undefined, "The address at which a tunnel of your own reaches the listener."),
  webhooks: section({
    allowed_repos: setting(looseList, [], "Only these repositories (`owner/name` or `owner/*`). Empty is all."),
    allowed_events: setting(looseList, [], "Only these webhook events. Empty is all."),
    allowed_authors: setting(looseList, [], "Logins whose branches count as yours, as `--author` does."),
  }),
  wake: setting(
    z.enum(["flag", "always"], "must be flag or always"),
    "flag",
    "Which sessions the hook wakes: those started with the channel flag (`flag`), or all (`always`).",
  ),
  routing: section({
    catch_all: setting(looseBoolean, true, "Let a session take events that match no session's scope."),
    channels: setting(looseList, [], "The channels that a session joins.", "IPC_CHANNELS"),
    wait_ms: setting(milliseconds, 24 * HOUR, "How long an event waits for a session."),
    pass_after_ms: setting(milliseconds, 10 * MINUTE, "How long an idle session keeps an unconfirmed event."),
  }),
  delivery: section({
    max_pushes_per_minute: setting(
      looseInteger(0, 1_000_000),
      12,
      "Past this, a session's events fold into a digest. 0 is no limit.",
      "EL_MAX_PUSHES_PER_MINUTE",
    ),
    grace_ms: setting(
      milliseconds,
      2 * SECOND,
      "How long a push may stay unconfirmed before the hook wakes the session.",
    ),
    settle_ms: setting(milliseconds, 2 * SECOND, "The pause after the handshake, in which Claude Code loses pushes."),
  }),
  retention: section({
    days: setting(looseInteger(1, 3650), 7, "How long events and raw requests are kept."),
    max_mb: setting(looseInteger(1, 1_000_000), 256, "The most that raw requests may take together."),
  }),
  github: section({
    api_url: setting(
      httpUrl,
      "https://api.github.com",
      "For Enterprise Server: `https://HOST/api/v3`.",
      "GITHUB_API_URL",
    ),
  }),
});

export type Config = z.output<typeof configSchema>;
