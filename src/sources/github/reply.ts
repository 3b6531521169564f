import { z } from "zod";
import { ElError } from "../../core/errors.ts";
import type { ReplyTo } from "../../core/event.ts";
import { newId } from "../../core/ids.ts";
import { name } from "../../core/safe-text.ts";
import type { Reply, Storage } from "../../core/source.ts";
import { path } from "./api.ts";
import { type GitHub, MEMORY_MS, type Origin } from "./context.ts";
import { text as optionalText } from "./shapes.ts";

interface Target {
  repo: string;
  pr: string;
  /** The first comment of a review thread: GitHub takes replies to no other. */
  thread?: string;
}

/** GitHub's limit of 65,536, less room for the mark. */
const MAX_BODY = 65_000;
const MARK = /<!-- el:(rp_\w+) -->\s*$/;

export function conversation({ repo }: Origin, pr: string): ReplyTo {
  return { label: `the conversation of ${name(repo)}#${pr}`, target: { repo, pr } satisfies Target };
}

export function reviewThread({ repo }: Origin, pr: string, thread: string, file: string | undefined): ReplyTo {
  return { label: `thread ${thread}${file ? ` on ${name(file)}` : ""}`, target: { repo, pr, thread } satisfies Target };
}

/** Whether a comment is one that el posted. Its mark is stored before it is sent, since the echo may beat the answer. */
export function isEcho(storage: Storage, body: string): boolean {
  const mark = MARK.exec(body.slice(-100))?.[1];
  return mark !== undefined && storage.get(`reply:${mark}`) !== undefined;
}

export async function postReply({ api, ctx }: GitHub, { target, text }: Reply): Promise<string> {
  const { repo, pr, thread } = target as Target;
  if (text.length > MAX_BODY) {
    throw new ElError(
      "too_large",
      `A GitHub comment may have ${MAX_BODY} characters, and this has ${text.length}. Shorten it.`,
    );
  }
  await api.tokens.require();
  const mark = newId("rp");
  await ctx.update((tx) => tx.set(`reply:${mark}`, true, MEMORY_MS));
  const posted = await api.request(
    {
      what: `reply on ${repo}#${pr}`,
      method: "POST",
      path: thread
        ? path`/repos/${repo}/pulls/${pr}/comments/${thread}/replies`
        : path`/repos/${repo}/issues/${pr}/comments`,
      params: { body: `${text}\n\n<!-- el:${mark} -->` },
    },
    z.object({ html_url: optionalText }),
  );
  return `Replied in ${thread ? "the review thread" : "the conversation"} of ${repo}#${pr}${posted.html_url ? `: ${posted.html_url}` : "."}`;
}
