import { codeOf, ElError } from "../../core/errors.ts";
import { backoff, SECOND, sleep } from "../../core/time.ts";

const TRIES = 4;
const MAX_WAIT_MS = 10 * SECOND;

/** Posts JSON to an address from the config. Errors do not show it, as it may hold a secret. */
export async function post(
  who: string,
  url: string,
  body: string,
  headers: () => Record<string, string>,
  signal: AbortSignal,
  { isRepeatable = true } = {},
): Promise<Response> {
  for (let tries = 1; ; tries++) {
    const limit = AbortSignal.timeout(10 * SECOND);
    const answer = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json; charset=utf-8", ...headers() },
      body,
      redirect: "manual",
      signal: AbortSignal.any([signal, limit]),
    }).catch((error: Error) => error);
    const response = answer instanceof Error ? undefined : answer;
    if (response?.ok) return response;
    await response?.body?.cancel();
    const problem = response
      ? `answered ${response.status}`
      : `did not answer (${limit.aborted ? "in 10 s" : codeOf((answer as Error).cause)})`;
    const mayPass =
      response?.status === 429 ||
      (isRepeatable && (!response || response.status >= 500 || response.status === 408));
    if (!mayPass || tries === TRIES || signal.aborted)
      throw new ElError(
        "upstream",
        `${who} ${problem}${tries > 1 ? `, ${tries} times` : ""}. The reply may not have arrived: tell the user.`,
      );
    await sleep(
      Math.min(
        Number(response?.headers.get("retry-after")) * SECOND || backoff(tries, 125, MAX_WAIT_MS),
        MAX_WAIT_MS,
      ),
      signal,
    );
  }
}
