import type { Settings } from "../../config/load.ts";
import { formatCount } from "../../core/format.ts";
import type { Source } from "../../core/source.ts";
import type { Peers } from "../built-in.ts";

export function relay(settings: Settings, peers: Peers): Source {
  const { url, publish } = settings.config.relay;
  if (!url) return { name: "relay" };
  return {
    name: "relay",
    start: async (ctx) => (await import("./link.ts")).runLink(settings, peers, ctx),
    status({ storage, localUrl }) {
      const waiting = peers.outbox().size();
      if (!localUrl())
        return [`no host is running; ${formatCount(waiting, "message")} waiting to be sent`];
      const role = publish
        ? "a relay"
        : `reading ${formatCount(storage.get<number>("reading") ?? 0, "subject")}`;
      const problems = storage.list<string>("problem:");
      return [
        `${storage.get<string>("connection") ?? "not connected yet"}; ${role}; ${formatCount(waiting, "message")} waiting to be sent`,
        ...problems,
      ];
    },
  };
}
