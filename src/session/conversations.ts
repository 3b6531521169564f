import type { ScopeOverride } from "../core/session.ts";
import { DAY } from "../core/time.ts";
import type { Entries, Space } from "../store/entries.ts";

/** What follows a conversation from one process to the next. */
export interface Conversation {
  /** Its user asked for it to be woken. `wake: always` does not count. */
  listens: boolean;
  dir: string;
  workDir?: string;
  agent: string;
  override: ScopeOverride;
  /** The sessions that it has lived in, the latest last. */
  sessions: string[];
  activeAt: number;
}

/** As long as Claude Code keeps a conversation by default. */
const REMEMBER_MS = 30 * DAY;

/** The conversations that el has served, by Claude Code's ids for them. */
export class Conversations {
  readonly #space: Space;

  constructor(entries: Entries) {
    this.#space = entries.space("el:conversations");
  }

  get(id: string | undefined): Conversation | undefined {
    return id === undefined ? undefined : this.#space.get(id);
  }

  save(id: string, conversation: Conversation): void {
    this.#space.set(id, conversation, REMEMBER_MS);
  }

  /** The one that was last active in a folder, in any session but this. */
  latestIn(dir: string, exceptSessionId: string): Conversation | undefined {
    return this.#space
      .list<Conversation>("")
      .filter((each) => each.dir === dir || each.workDir === dir)
      .filter(({ sessions }) => sessions.at(-1) !== exceptSessionId)
      .sort((a, b) => b.activeAt - a.activeAt)[0];
  }
}
