// The routes that read a channel or count its unread messages.
import { ElError } from "../../../core/errors.ts";
import { isSecure } from "../agents.ts";
import { type IpcRequest, verifySigner } from "../auth.ts";
import { type ListedMessage, moveWatermark, PAGE_SIZE, readPage, watermarkOf } from "../history.ts";
import { LONG_POLL_MS, LongPolls } from "../long-polls.ts";
import { checkName } from "../names.ts";
import { parseWholeNumber, readQuery } from "./parameters.ts";

const longPolls = new LongPolls();
/**
 * The readers whose page is still being sent. Another read by the same reader waits until the
 * watermark has moved or the page is lost, so that no message is returned twice.
 */
const pagesInFlight = new Map<string, Promise<void>>();
const readerKey = (agent: string, channel: string): string => JSON.stringify([agent, channel]);

export async function messages(call: IpcRequest): Promise<ListedMessage[]> {
  const { ctx, request } = call;
  const { channel, agent, wait, after_id, limit } = readQuery(request);
  const signer = await verifySigner(call, ["read", channel ?? ""]);
  // Under /ipc/, as in el-ipc's sidecar, a read with no agent shows history and consumes nothing.
  const isSidecar = request.url.pathname.startsWith("/ipc/");
  if (!channel || (!agent && !isSidecar))
    throw new ElError(
      "bad_request",
      isSidecar ? "channel param required" : "channel and agent params required",
    );
  if (agent) checkName("agent", agent);
  if (signer && agent && signer !== agent)
    throw new ElError("forbidden", "a signed read must be the signer's own");

  const size = Math.min(parseWholeNumber("limit", limit) || PAGE_SIZE, PAGE_SIZE);
  const after = parseWholeNumber("after_id", after_id);
  const read = (): ListedMessage[] => {
    const start = after ?? (agent ? watermarkOf(ctx.storage, agent, channel) : 0);
    return readPage(ctx, channel, start, size);
  };
  for (;;) {
    if (wait?.toLowerCase() === "true") await longPolls.wait(ctx, channel, read, request.signal);
    if (!agent) return read();
    const reader = readerKey(agent, channel);
    if (pagesInFlight.has(reader)) {
      await pagesInFlight.get(reader);
      continue;
    }
    const page = read();
    const last = page.at(-1);
    if (last && !request.signal.aborted) {
      const moved = moveWatermarkOnceAnswered(call, agent, channel, last.id);
      pagesInFlight.set(
        reader,
        moved.then(() => void pagesInFlight.delete(reader)),
      );
    }
    return page;
  }
}

function moveWatermarkOnceAnswered(
  { ctx, request }: IpcRequest,
  agent: string,
  channel: string,
  id: number,
): Promise<void> {
  return new Promise((resolve) => {
    // A client that never reads its answer must not block the next read for ever.
    const timer = setTimeout(resolve, LONG_POLL_MS).unref();
    request.signal.addEventListener("abort", () => resolve());
    request.onAnswered(() => {
      clearTimeout(timer);
      moveWatermark(ctx, agent, channel, id)
        .catch((error) => ctx.log.warn("could not move a watermark", error))
        .then(resolve);
    });
  });
}

export async function health(call: IpcRequest): Promise<object> {
  const { storage, journal } = call.ctx;
  const { channel, agent } = readQuery(call.request);
  let pending = 0;
  if (channel && agent) {
    await verifySigner(call, ["read", channel]);
    await pagesInFlight.get(readerKey(agent, channel));
    pending = journal.count(channel, watermarkOf(storage, agent, channel));
  }
  return { status: "ok", pending, secure_mode: isSecure(storage) };
}
