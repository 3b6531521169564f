import type { ElError } from "../core/errors.ts";
import type { Lifetime } from "../core/lifetime.ts";
import { SECOND, sleep } from "../core/time.ts";
import type { Commit } from "../pipeline/router.ts";
import type { Refusal } from "../store/requests.ts";
import type { Store } from "../store/store.ts";

const MAX_REASONS = 50;

/** Counts refused requests for `el events` and `el status`. It writes once a second at most. */
export class RefusalCounter {
  readonly #store: Pick<Store, "requests" | "now">;
  readonly #commit: Commit;
  readonly #lifetime: Lifetime;
  #unwritten = new Map<string, Refusal>();
  #isWriting = false;

  constructor(store: Pick<Store, "requests" | "now">, commit: Commit, lifetime: Lifetime) {
    this.#store = store;
    this.#commit = commit;
    this.#lifetime = lifetime;
  }

  count(source: string, { message: reason, status }: ElError): void {
    const key = `${source}:${reason}`;
    const count = (this.#unwritten.get(key)?.count ?? 0) + 1;
    if (count > 1 || this.#unwritten.size < MAX_REASONS) {
      this.#unwritten.set(key, { source, reason, status, count, lastAt: this.#store.now() });
    }
    if (!this.#isWriting) this.#lifetime.background("count a refused request", this.#write());
  }

  async #write(): Promise<void> {
    this.#isWriting = true;
    try {
      while (this.#unwritten.size > 0) {
        const refusals = [...this.#unwritten.values()];
        this.#unwritten = new Map();
        await this.#commit(() => {
          for (const refusal of refusals) this.#store.requests.countRefusal(refusal);
        });
        await sleep(SECOND, this.#lifetime.signal);
      }
    } finally {
      this.#isWriting = false;
    }
  }
}
