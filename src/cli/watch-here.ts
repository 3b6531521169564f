import type { CodeHost } from "../code-host/context.ts";
import { ElError } from "../core/errors.ts";
import { newId } from "../core/ids.ts";
import type { Result } from "../sources/watches/kind.ts";
import type { KindName } from "../sources/watches/names.ts";
import { checkArguments, runWatch } from "../sources/watches/run-watch.ts";

export interface HereOptions {
  deadline?: number;
  /** Makes it persistent, and takes each finding as it comes. */
  onReport?(report: Result): void;
}

/** Runs a watch in a command's own process, with no session. */
export async function watchHere(
  kind: KindName,
  given: Record<string, unknown>,
  { deadline, onReport }: HereOptions = {},
): Promise<Result> {
  const args = checkArguments(kind, given);
  const id = newId("cli");
  const codeHosts = kind === "run" || kind === "pr" ? await pollingFor(id) : [];
  const result = await runWatch(
    { kind, args, deadline },
    {
      id,
      dir: process.cwd(),
      persistent: onReport !== undefined,
      startedAt: Date.now(),
      resumed: false,
      signal: new AbortController().signal,
      onReport,
      unfolded: onReport !== undefined,
      codeHosts: () => codeHosts,
      address: () => ({ url: "", isPublic: false }),
      worksAlone: () => false,
    },
  );
  return result as Result;
}

/** With no host running, the command polls for itself. */
async function pollingFor(id: string): Promise<CodeHost[]> {
  const [{ openEl }, { pollSubscriptions: pollInterests }] = await Promise.all([
    import("./open-el.ts"),
    import("../code-host/poll-subscriptions.ts"),
  ]);
  const el = await openEl({});
  const hosts = el.codeHosts();
  const hasToken = (await Promise.all(hosts.map(({ service }) => service.hasToken()))).includes(
    true,
  );
  if (!hasToken && !(await el.hostDirectory.find()))
    throw new ElError(
      "no_token",
      "There is no token to ask with. Set GITHUB_TOKEN, or run `gh auth login`.",
    );
  // Also beside a host, which may end first. Its requests are conditional, so asking twice costs little.
  if (hasToken) for (const host of hosts) el.lifetime.background("poll", pollInterests(host, id));
  return hosts;
}
