import { ElError } from "../core/errors.ts";
import type {
  Content,
  Debounce,
  Draft,
  Event,
  EventDraft,
  Outcome,
  Version,
} from "../core/event.ts";
import { formatDuration } from "../core/format.ts";
import { newId } from "../core/ids.ts";
import { neutralise, oneLine, safeMeta } from "../core/safe-text.ts";
import type { Emission, RawRequest, Transaction } from "../core/source.ts";
import { DAY } from "../core/time.ts";
import type { Space } from "../store/entries.ts";
import type { NewEvent } from "../store/events.ts";
import type { Store } from "../store/store.ts";
import { checkDraft } from "./check-draft.ts";
import { addToOutbox } from "./outbox.ts";

/** Longer than any sender retries, and than the events themselves are kept by default. */
const MEMORY_MS = 30 * DAY;
const MAX_TEXT = 2_000_000;
const SECRET_HEADER = /auth|token|secret|signature|cookie|password|api-?key/i;

type Placement = Pick<NewEvent, "state" | "reason" | "next" | "dueAt" | "debounceKey">;

/** Turns one source's drafts into events. Its methods run inside a commit. */
export class Admission {
  readonly #store: Store;
  readonly #source: string;
  readonly #mask: (text: string) => string;
  readonly #keys: Space;
  readonly #versions: Space;
  readonly #windows: Space;
  readonly transaction: Transaction;

  constructor(store: Store, source: string, mask: (text: string) => string, shares: boolean) {
    this.#store = store;
    this.#source = source;
    this.#mask = mask;
    this.#keys = store.entries.space(`el:keys:${source}`);
    this.#versions = store.entries.space("el:versions");
    this.#windows = store.entries.space("el:windows");
    this.transaction = {
      ...store.entries.space(source),
      journal: store.journal(source),
      share: (request) => {
        if (shares)
          addToOutbox(store, source, { ...request, headers: this.#masked(request.headers) });
      },
      held: (key) => store.events.inWindow(this.#own(key)),
      withdraw: (id, reason) => {
        const event = store.events.byId(id);
        if (event?.source !== source || !["held", "ready", "pushed"].includes(event.state)) return;
        store.events.move(event.seq, "expired", oneLine(reason));
        store.assignments.withdraw(event.seq);
      },
    };
  }

  /** The event that a request with this id made. */
  earlier(requestId: string): string | undefined {
    return this.#keys.get<string>(`request:${requestId}`);
  }

  emitted(key: string): string | undefined {
    return this.#keys.get<string>(`content:${key}`);
  }

  admit(emission: Emission, request?: RawRequest): Outcome[] {
    const earlier = request?.id && this.earlier(request.id);
    if (earlier)
      return [{ id: earlier, state: "duplicate", reason: "this delivery was received before" }];

    let requestId: number | undefined;
    const drafts = this.#drafts(emission);
    const outcomes = drafts.map((draft) => {
      const duplicate = this.#duplicate(draft);
      if (duplicate) return duplicate;
      requestId ??= request && this.#keep(request);
      return this.#put(draft, { id: newId("ev"), receivedAt: this.#store.now(), requestId });
    });
    if (
      request?.id &&
      outcomes[0] &&
      !drafts.some((draft) => "reconsider" in draft && draft.reconsider)
    )
      this.#keys.set(`request:${request.id}`, outcomes[0].id, request.rememberMs ?? MEMORY_MS);
    return outcomes;
  }

  /** Puts what a source found out in the place of its pending event. */
  complete(pending: Event, emission: Emission): void {
    const { kind, title, requestId } = pending;
    const [first = { kind, title, ignored: "there is nothing to report" }, ...rest] =
      this.#drafts(emission);
    const duplicate = this.#duplicate(first, pending.id);
    this.#put(
      duplicate ? { kind, title, ignored: `it is the same as ${duplicate.id}` } : first,
      pending,
    );
    for (const draft of rest) {
      if (!this.#duplicate(draft))
        this.#put(draft, { id: newId("ev"), receivedAt: this.#store.now(), requestId });
    }
  }

  #drafts(emission: Emission): Draft[] {
    const drafts = [typeof emission === "function" ? emission(this.transaction) : emission].flat();
    for (const draft of drafts) checkDraft(draft);
    return drafts;
  }

  #duplicate(draft: Draft, self?: string): Outcome | undefined {
    const id = draft.key && this.emitted(draft.key);
    return id && id !== self
      ? { id, state: "duplicate", reason: "its content was received before" }
      : undefined;
  }

  #keep({ headers, body }: RawRequest): number {
    return this.#store.requests.add({ headers: this.#masked(headers), body }, this.#store.now());
  }

  #masked(headers: Record<string, string>): Record<string, string> {
    return Object.fromEntries(
      Object.entries(headers).map(([key, value]) => [
        key,
        SECRET_HEADER.test(key) ? "***" : this.#mask(String(value)),
      ]),
    );
  }

  #put(
    draft: Draft,
    { id, receivedAt, requestId }: Pick<Event, "id" | "receivedAt" | "requestId">,
  ): Outcome {
    if (draft.key) this.#keys.set(`content:${draft.key}`, id, MEMORY_MS);
    const newer = draft.version && this.#advance(draft.version);
    const placement = this.#place(draft, id, receivedAt, newer);
    placement.reason = this.#mask(oneLine(placement.reason, 400));
    this.#store.events.put({
      id,
      receivedAt,
      requestId,
      source: this.#source,
      kind: draft.kind.replace(/\W/g, "_").slice(0, 40),
      title: oneLine(this.#mask(draft.title), 240),
      content: "ignored" in draft ? {} : this.#content(draft),
      to: "to" in draft ? draft.to : undefined,
      versionKey: draft.version && this.#own(draft.version.key),
      versionRank: draft.version?.rank,
      ...placement,
    });
    return { id, state: placement.state, reason: placement.reason };
  }

  #content({ text, quote, whole, meta, replyTo, data, direct }: Content): Content {
    if ((text?.length ?? 0) + Math.max(quote?.length ?? 0, whole?.length ?? 0) > MAX_TEXT) {
      throw new ElError(
        "too_large",
        `An event's text may have ${MAX_TEXT} characters. Send a link to the rest.`,
      );
    }
    const clean = (value: string | undefined): string | undefined =>
      value && this.#mask(neutralise(value));
    const masked = Object.entries(safeMeta(meta ?? {})).map(([key, value]) => [
      key,
      this.#mask(value),
    ]);
    return {
      text: clean(text),
      quote: clean(quote),
      whole: clean(whole),
      meta: Object.fromEntries(masked),
      replyTo,
      data,
      direct,
    };
  }

  #place(draft: Draft, id: string, receivedAt: number, newer: Version | undefined): Placement {
    if ("ignored" in draft) return { state: "ignored", reason: draft.ignored };
    if (newer) return { state: "superseded", reason: `superseded by ${newer.label}` };
    if ("pending" in draft) {
      return {
        state: "held",
        reason: draft.pending,
        next: "resolve",
        dueAt: this.#store.now() + (draft.afterMs ?? 0),
      };
    }
    const placement = draft.debounce
      ? this.#joinWindow(draft.debounce, receivedAt)
      : ({ state: "held", reason: "received", next: "close", dueAt: receivedAt } as const);
    // After joining, so that the window still counts from the event that this one replaces.
    this.#replace(draft, id);
    return placement;
  }

  #joinWindow(
    { key, windowMs, slideUpToMs, cooldownMs = 0, maxEvents = Infinity }: Debounce,
    receivedAt: number,
  ): Placement {
    const debounceKey = this.#own(key);
    const now = this.#store.now();
    const open = this.#store.events.window(debounceKey);
    const cooledAt =
      cooldownMs > 0 && !open
        ? Math.min(now, this.#windows.get<number>(debounceKey) ?? 0) + cooldownMs
        : 0;
    let dueAt = open?.dueAt ?? Math.max(receivedAt + windowMs, cooledAt);
    if (cooldownMs > 0) this.#windows.set(debounceKey, dueAt, dueAt - now + cooldownMs);
    else if ((open?.size ?? 0) + 1 >= maxEvents) dueAt = now;
    else if (open && slideUpToMs) dueAt = Math.min(now + windowMs, open.openedAt + slideUpToMs);
    if (open && dueAt !== open.dueAt) this.#store.events.moveWindow(debounceKey, dueAt);
    const reason =
      dueAt > now ? `gathering related events for ${formatDuration(dueAt - now)}` : "received";
    return { state: "held", reason, next: "close", dueAt, debounceKey };
  }

  #replace({ replaces = [] }: EventDraft, by: string): void {
    for (const event of replaces.map((id) => this.#store.events.byId(id))) {
      if (event?.state === "held")
        this.#store.events.move(event.seq, "superseded", `reported as part of ${by}`);
    }
  }

  /** Records a version and retires the events that it makes stale. Returns the newer version, if one came first. */
  #advance(version: Version): Version | undefined {
    const key = this.#own(version.key);
    const latest = this.#versions.get<Version>(key);
    if (latest && latest.rank >= version.rank)
      return latest.rank > version.rank ? latest : undefined;
    this.#versions.set(key, version, MEMORY_MS);
    for (const { seq } of this.#store.events.olderThan(key, version.rank)) {
      this.#store.events.move(seq, "superseded", oneLine(`superseded by ${version.label}`));
      this.#store.assignments.withdraw(seq);
    }
    return undefined;
  }

  #own(key: string): string {
    return `${this.#source}:${key}`;
  }
}
