import type { Profile, Session } from "../core/session.ts";
import type { Database } from "./database.ts";

interface SessionRow {
  id: string;
  started_at: number;
  active_at: number;
  busy: number;
  hearing: Session["hearing"];
  confirmed: number;
  hooked: number;
  profile: string;
  override: string;
}

export type SessionChange = Partial<
  Pick<Session, "activeAt" | "busy" | "hearing" | "confirmed" | "hooked" | "override">
>;

function toSession(row: SessionRow): Session {
  return Object.assign(JSON.parse(row.profile) as Profile, {
    id: row.id,
    startedAt: row.started_at,
    activeAt: row.active_at,
    busy: row.busy === 1,
    hearing: row.hearing,
    confirmed: row.confirmed === 1,
    hooked: row.hooked === 1,
    override: JSON.parse(row.override),
  });
}

/** The sessions that are not known to have ended. */
export class Sessions {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add(id: string, profile: Profile, now: number): void {
    this.#db.forget();
    const sql =
      "INSERT OR IGNORE INTO sessions (id, started_at, active_at, profile) VALUES (?, ?, ?, ?)";
    this.#db.run(sql, id, now, now, JSON.stringify(profile));
  }

  change(
    id: string,
    { activeAt, busy, hearing, confirmed, hooked, override }: SessionChange,
  ): void {
    this.#db.forget();
    const flag = (value: boolean | undefined): number | undefined =>
      value === undefined ? value : Number(value);
    this.#db.run(
      `UPDATE sessions SET active_at = coalesce(?, active_at), busy = coalesce(?, busy), hearing = coalesce(?, hearing),
         confirmed = coalesce(?, confirmed), hooked = coalesce(?, hooked), override = coalesce(?, override) WHERE id = ?`,
      activeAt,
      flag(busy),
      hearing,
      flag(confirmed),
      flag(hooked),
      override && JSON.stringify(override),
      id,
    );
  }

  remove(id: string): void {
    this.#db.forget();
    this.#db.run("DELETE FROM sessions WHERE id = ?", id);
  }

  get(id: string): Session | undefined {
    const row = this.#db.get<SessionRow>("SELECT * FROM sessions WHERE id = ?", id);
    return row && toSession(row);
  }

  all(): readonly Session[] {
    return this.#db.once("sessions", () =>
      this.#db.all<SessionRow>("SELECT * FROM sessions ORDER BY rowid").map(toSession),
    );
  }

  ids(): string[] {
    return this.#db.all<{ id: string }>("SELECT id FROM sessions").map((row) => row.id);
  }
}
