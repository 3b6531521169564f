import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Transaction } from "../../core/storage.ts";
import { MINUTE } from "../../core/time.ts";

/** A channel that has been quiet this long starts its count of turns afresh. */
const PAUSE_MS = 10 * MINUTE;

interface Turns {
  last: string;
  turns: number;
}

export function countTurn(tx: Transaction, channel: string, agent: string): void {
  const { last, turns = 0 } = tx.get<Turns>(`turns:${channel}`) ?? {};
  tx.set(
    `turns:${channel}`,
    { last: agent, turns: turns + Number(last !== agent) } satisfies Turns,
    PAUSE_MS,
  );
}

/** Two sessions that answer each other would else never stop. */
export function takeTurn(tx: Transaction, channel: string, agent: string, maxTurns: number): void {
  const { last, turns = 0 } = tx.get<Turns>(`turns:${channel}`) ?? {};
  if (turns >= maxTurns && last !== agent) {
    throw new ElError(
      "rate_limited",
      `Sessions have taken ${turns} turns in ${safeName(channel)} with no word from anyone else (ipc.max_turns). Stop, and tell the user. It opens again after 10 quiet minutes.`,
    );
  }
  countTurn(tx, channel, agent);
}
