import { isDeepStrictEqual } from "node:util";
import { filterAlive } from "../cluster/sockets.ts";
import type { Presence, Profile, ScopeOverride, Session } from "../core/session.ts";
import type { Router } from "../pipeline/router.ts";
import { type Conversation, Conversations } from "./conversations.ts";
import type { SessionParts } from "./parts.ts";

const MAX_FORMER_IDS = 20;

/**
 * What a session says about itself in the store. Its process keeps the original, so that it can
 * join again after it was taken for dead.
 */
export class PublishedState {
  readonly id: string;
  readonly conversations: Conversations;
  profile: Profile;
  override: ScopeOverride;
  presence: Presence;
  readonly #parts: SessionParts;
  #wasAskedToListen: boolean;
  #agent: string | undefined;

  constructor(parts: SessionParts, id: string, profile: Profile, presence: Presence) {
    this.#parts = parts;
    this.id = id;
    this.conversations = new Conversations(parts.store.entries);
    this.profile = profile;
    this.override = profile.override ?? {};
    this.presence = { ...presence, conversation: profile.client.sessionId };
    this.#wasAskedToListen = profile.client.hasFlag === true;
  }

  get workDir(): string {
    return this.presence.workDir ?? this.profile.dir;
  }

  /** Its conversation listened before it came to this process. */
  keepListening(): void {
    if (this.profile.headless) return;
    this.#wasAskedToListen = true;
    this.profile = { ...this.profile, listens: true };
  }

  /** Takes on what a conversation had in the process that it lived in before. */
  continueFrom({ listens, override, sessions }: Conversation): void {
    if (this.profile.headless) return;
    if (listens) this.keepListening();
    this.override = override;
    const formerIds = sessions.filter((id) => id !== this.id).slice(-MAX_FORMER_IDS);
    this.presence = { ...this.presence, formerIds };
  }

  /** Adds the session to the store, and offers it what waits. Its socket must be open already. */
  async join(): Promise<Session> {
    const { store, home } = this.#parts;
    // The host may not have noticed a death yet, and the successor should get the name and watches.
    const others = store.sessions.ids();
    const alive = await filterAlive(home.run, others, (other) => other);
    await this.publish((router) => {
      for (const other of others) if (!alive.includes(other)) router.endSession(other);
      store.sessions.add(this.id, this.profile, store.now());
      if (this.profile.blockers.length > 0) store.sessions.change(this.id, { hearing: "deaf" });
      this.chooseName();
    });
    return store.sessions.get(this.id) as Session;
  }

  /** Takes the first name that no other conversation has. It runs inside a commit. */
  chooseName(): void {
    const others = this.#parts.store.sessions.all().filter(({ id }) => id !== this.id);
    const taken = others.flatMap(({ agent, presence }) => (presence.vacant ? [] : agent));
    let name = this.profile.agent;
    for (let number = 2; taken.includes(name); number++) name = `${this.profile.agent}-${number}`;
    this.#agent = name;
  }

  async change(change: Presence): Promise<void> {
    const changed = { ...this.presence, ...change };
    const isSame = Object.entries(change).every(([key, value]) =>
      isDeepStrictEqual(this.presence[key as keyof Presence], value),
    );
    this.presence = changed;
    if (!isSame) await this.publish();
  }

  /** Writes the present state, in one commit with `work`, and routes what that changes. */
  publish(work?: (router: Router) => void): Promise<void> {
    const { store, eventLog } = this.#parts;
    return eventLog.commit((router) => {
      work?.(router);
      const { listens, dir } = this.profile;
      store.sessions.changeProfile(this.id, { listens, dir, agent: this.#agent });
      store.sessions.change(this.id, { override: this.override, presence: this.presence });
      this.#saveConversation();
      router.routeWaiting();
    });
  }

  #saveConversation(): void {
    const { conversation, vacant, workDir, formerIds = [] } = this.presence;
    if (conversation === undefined || vacant || this.profile.headless) return;
    this.conversations.save(conversation, {
      listens: this.#wasAskedToListen,
      dir: this.profile.dir,
      workDir,
      agent: this.#agent ?? this.profile.agent,
      override: this.override,
      sessions: [...formerIds, this.id],
      activeAt: this.#parts.store.now(),
    });
  }
}
