import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";

export const TOKEN_KEY = "el-token";
const RETRY_MS = 700;

export type Link = "connecting" | "live" | "lost" | "locked";

export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

async function send(
  path: string,
  init: RequestInit = {},
  token: string | null = localStorage.getItem(TOKEN_KEY),
): Promise<Response> {
  const response = await fetch(path, {
    ...init,
    headers: {
      "content-type": "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    },
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new ApiError(
    response.status,
    body.error ?? body.detail ?? `el answered ${response.status}.`,
  );
}

export async function api<T>(path: string, method = "GET", body?: object): Promise<T> {
  return (await send(path, { method, body: body && JSON.stringify(body) })).json();
}

export async function logIn(code: string): Promise<void> {
  localStorage.setItem(
    TOKEN_KEY,
    (await (await send("/api/login", { method: "POST" }, code)).json()).token,
  );
}

/**
 * Reads a stream of server events, and connects again whenever it ends. `EventSource` cannot send a
 * token.
 */
export function useStream(path: string, onData: (data: string) => void): Link {
  const [link, setLink] = useState<Link>("connecting");
  const handler = useRef(onData);
  handler.current = onData;
  useEffect(() => {
    const stop = new AbortController();
    const read = async (): Promise<void> => {
      const reader = (await send(path, { signal: stop.signal })).body
        ?.pipeThrough(new TextDecoderStream())
        .getReader();
      setLink("live");
      let rest = "";
      for (let next = await reader?.read(); next?.value; next = await reader?.read()) {
        const lines = (rest + next.value).split("\n");
        rest = lines.pop() ?? "";
        for (const line of lines) if (line.startsWith("data: ")) handler.current(line.slice(6));
      }
    };
    let timer: number | undefined;
    const connect = async (): Promise<void> => {
      const error = await read().catch((cause) => cause);
      if (stop.signal.aborted) return;
      setLink(error?.status === 401 ? "locked" : "lost");
      timer = setTimeout(connect, RETRY_MS);
    };
    void connect();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [path]);
  return link;
}

/** Counts the server's notices that something has changed. */
export const Changes = createContext(0);

/**
 * What `load` gives, kept current. One load runs at a time, and a new `key` drops the old one's.
 */
export function useLive<T>(
  key: string,
  load: (isStale: () => boolean) => Promise<T> = () => api(key),
): { data?: T; error?: string } {
  const changes = useContext(Changes);
  const [result, setResult] = useState<{ key: string; data?: T; error?: string }>();
  const job = useRef({ key, running: false, again: false });
  if (job.current.key !== key) job.current = { key, running: false, again: false };
  useEffect(() => {
    const own = job.current;
    const isStale = (): boolean => job.current !== own;
    const run = async (): Promise<void> => {
      own.running = true;
      while (own.again && !isStale()) {
        own.again = false;
        const next = await load(isStale).then(
          (data) => ({ key, data }),
          (error) => (error instanceof ApiError ? { key, error: error.message } : undefined),
        );
        if (next && !isStale()) setResult(next);
      }
      own.running = false;
    };
    own.again = true;
    if (!own.running) void run();
  }, [key, changes]);
  return result?.key === key ? result : {};
}
