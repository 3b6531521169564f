import { keyOf } from "../../code-host/context.ts";
import type { Transaction } from "../../core/storage.ts";
import { DAY, MINUTE } from "../../core/time.ts";
import type { GitHub } from "./context.ts";

/** A tunnel can die unnoticed, so a webhook counts as working only this long after a delivery. */
const TRUSTED_FOR_MS = 10 * MINUTE;

export function lastDelivery({ ctx }: GitHub, repo: string): number | undefined {
  return ctx.storage.get<number>(keyOf("delivered", { repo }));
}

export function recordDelivery(gh: GitHub, tx: Transaction, repo: string): void {
  const now = gh.ctx.now();
  // Once a minute is exact enough, and spares a busy repository a write for each delivery.
  if (now - (lastDelivery(gh, repo) ?? 0) > MINUTE) tx.set(keyOf("delivered", { repo }), now, DAY);
}

export function hasWorkingWebhook(gh: GitHub, repo: string): boolean {
  return gh.ctx.now() - (lastDelivery(gh, repo) ?? 0) < TRUSTED_FOR_MS;
}
