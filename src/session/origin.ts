// A conversation that moves to a new process gets a new id. Its hook says only "fork", or "startup"
// if it has had no prompt yet.
import { valueIfSet } from "../config/home.ts";
import type { Profile } from "../core/session.ts";
import { SECOND, sleep } from "../core/time.ts";
import { LAUNCHER } from "./client-process.ts";
import { type Job, readJob } from "./client-records.ts";
import type { Conversation, Conversations } from "./conversations.ts";

export interface Origin {
  listens: boolean;
  /** `/fork` made it. */
  isCopy?: boolean;
  /** The conversation that this process continues. Absent if this is a copy. */
  movedFrom?: Conversation;
}

/** Claude Code writes where a job came from a moment after it has started the job. */
const JOB_CHECKS = 20;
const JOB_CHECK_MS = SECOND / 10;

export async function findOrigin(
  conversations: Conversations,
  { id, profile }: { id: string; profile: Profile },
  source: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<Origin> {
  const mayHaveMoved = source === "fork" || (source === "startup" && readJob(env)?.isFromTerminal);
  if (!mayHaveMoved) return { listens: false };
  const job = await settledJob(env);
  if (job?.isCopy) return { listens: false, isCopy: true };
  if (job?.movedFrom) {
    const movedFrom = conversations.get(job.movedFrom);
    if (movedFrom) return { listens: movedFrom.listens, movedFrom };
  }
  if (source !== "fork") return { listens: false };

  // With nothing better to go by, it is the folder's latest, as for `--continue`. A move keeps the
  // environment and drops the flag, while a fork that the user typed leaves the original alone.
  const isBelowLauncher = valueIfSet(env[LAUNCHER]) !== undefined;
  const latest = job?.movedFrom ? undefined : conversations.latestIn(profile.dir, id);
  const hasMoved = (job !== undefined || isBelowLauncher) && !profile.client.hasFlag;
  return { listens: latest?.listens ?? isBelowLauncher, movedFrom: hasMoved ? latest : undefined };
}

async function settledJob(env: NodeJS.ProcessEnv): Promise<Job | undefined> {
  for (let checks = 1; ; checks++) {
    const job = readJob(env);
    if (!job || job.movedFrom || job.isCopy || checks === JOB_CHECKS) return job;
    await sleep(JOB_CHECK_MS);
  }
}
