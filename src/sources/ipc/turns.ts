// Limits how often sessions answer each other in a channel, since two of them might never stop.
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Transaction } from "../../core/storage.ts";
import { MINUTE } from "../../core/time.ts";

/** A channel's count of turns is forgotten once it has been quiet for this long. */
const PAUSE_MS = 10 * MINUTE;

interface Turns {
  /** The agent that wrote last. Its further messages belong to the same turn. */
  last: string;
  turns: number;
}

const turnsKey = (channel: string): string => `turns:${channel}`;

export function countTurn(tx: Transaction, channel: string, agent: string): void {
  const { last, turns = 0 } = tx.get<Turns>(turnsKey(channel)) ?? {};
  const next: Turns = { last: agent, turns: last === agent ? turns : turns + 1 };
  tx.set(turnsKey(channel), next, PAUSE_MS);
}

export function resetTurns(tx: Transaction, channel: string): void {
  tx.delete(turnsKey(channel));
}

/** Counts a turn, or throws if the channel has reached its limit. */
export function takeTurn(tx: Transaction, channel: string, agent: string, maxTurns: number): void {
  const { last, turns = 0 } = tx.get<Turns>(turnsKey(channel)) ?? {};
  if (turns >= maxTurns && last !== agent) {
    throw new ElError(
      "rate_limited",
      `Sessions have taken ${turns} turns in ${safeName(channel)} with no word from anyone else ` +
        "(ipc.max_turns). Stop, and tell the user. It opens again after 10 quiet minutes.",
    );
  }
  countTurn(tx, channel, agent);
}
