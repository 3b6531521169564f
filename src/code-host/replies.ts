import { ElError } from "../core/errors.ts";
import type { ReplyTo } from "../core/event.ts";
import { formatDuration } from "../core/format.ts";
import { newId } from "../core/ids.ts";
import { safeName } from "../core/safe-text.ts";
import type { Storage } from "../core/storage.ts";
import { HOUR } from "../core/time.ts";
import { type CodeHost, keyOf, MEMORY_MS } from "./context.ts";
import type { Origin } from "./model.ts";

export interface Thread {
  repo: string;
  pr: string;
  /** Absent for the pull request's conversation. */
  thread?: string;
}

/** GitHub's limit of 65,536, less room for the mark. */
const MAX_BODY = 65_000;
const MARK = /<!-- el:(rp_\w+) -->\s*$/;

export function conversation({ repo, sigil = "#" }: Origin, pr: string): ReplyTo {
  return {
    label: `the conversation of ${safeName(repo)}${sigil}${pr}`,
    target: { repo, pr } satisfies Thread,
  };
}

export function reviewThread(
  { repo }: Origin,
  pr: string,
  thread: string,
  file: string | undefined,
): ReplyTo {
  return {
    label: `thread ${thread}${file ? ` on ${safeName(file)}` : ""}`,
    target: { repo, pr, thread } satisfies Thread,
  };
}

/** Whether a comment is one that el posted. */
export function isEcho(storage: Storage, body: string): boolean {
  const mark = MARK.exec(body.slice(-100))?.[1];
  return mark !== undefined && storage.get(`reply:${mark}`) !== undefined;
}

/** Posts a reply with a hidden mark. The mark is stored first, since the echo may beat the answer to the post. */
export async function sendReply(
  { config, ctx }: CodeHost,
  target: Thread,
  text: string,
  post: (body: string) => Promise<string | undefined>,
): Promise<string> {
  if (text.length > MAX_BODY) {
    throw new ElError(
      "too_large",
      `A comment may have ${MAX_BODY} characters, and this has ${text.length}. Shorten it.`,
    );
  }
  const mark = newId("rp");
  const key = keyOf("replies", target, target.pr, target.thread);
  const at = ctx.now();
  await ctx.update((tx) => {
    const recent = (tx.get<number[]>(key) ?? []).filter((each) => each > at - HOUR);
    // Two bots that answer each other would else never stop.
    if (recent.length >= config.behavior.max_replies_per_hour) {
      const wait = formatDuration((recent[0] ?? at) + HOUR - at);
      throw new ElError(
        "rate_limited",
        `This thread has had ${recent.length} replies in an hour (behavior.max_replies_per_hour). Tell the user, or wait ${wait}.`,
      );
    }
    tx.set(key, [...recent, at], HOUR);
    tx.set(`reply:${mark}`, true, MEMORY_MS);
  });
  try {
    const url = await post(`${text}\n\n<!-- el:${mark} -->`);
    return `Replied in ${target.thread ? "the review thread" : "the conversation"} of pull request ${target.pr} in ${target.repo}${url ? `: ${url}` : "."}`;
  } catch (error) {
    if (error instanceof ElError && error.code === "upstream") {
      throw new ElError(
        "upstream",
        `${error.message} It may have been posted all the same: look before you repeat it.`,
      );
    }
    await ctx.update((tx) =>
      tx.set(
        key,
        (tx.get<number[]>(key) ?? []).filter((each) => each !== at),
        HOUR,
      ),
    );
    throw error;
  }
}
