import type { ElError } from "../core/errors.ts";
import { SECOND, sleep } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import type { Refusal } from "../store/requests.ts";

const MAX_REASONS = 50;

/** Counts refused requests for `el events` and `el status`. However many come, it writes once a second at most. */
export class RefusalCounter {
  readonly #hub: Hub;
  #counts = new Map<string, Refusal>();
  #writing = false;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  count(source: string, { message: reason, status }: ElError): void {
    const key = `${source}:${reason}`;
    const count = (this.#counts.get(key)?.count ?? 0) + 1;
    if (count > 1 || this.#counts.size < MAX_REASONS) {
      this.#counts.set(key, { source, reason, status, count, lastAt: this.#hub.store.now() });
    }
    if (!this.#writing) this.#hub.background("count a refused request", this.#write());
  }

  async #write(): Promise<void> {
    this.#writing = true;
    try {
      while (this.#counts.size > 0) {
        const refusals = [...this.#counts.values()];
        this.#counts = new Map();
        await this.#hub.change(() => {
          for (const refusal of refusals) this.#hub.store.requests.refuse(refusal);
        });
        await sleep(SECOND, this.#hub.signal);
      }
    } finally {
      this.#writing = false;
    }
  }
}
