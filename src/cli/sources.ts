import type { Settings } from "../config/load.ts";
import type { BuiltInSource, Peers, SourceFactory } from "../sources/built-in.ts";
import { chat } from "../sources/chat/index.ts";
import { github } from "../sources/github/index.ts";
import { gitlab } from "../sources/gitlab/index.ts";
import { ipc } from "../sources/ipc/index.ts";
import { permissions } from "../sources/permissions/index.ts";
import { relay } from "../sources/relay/index.ts";
import { watches } from "../sources/watches/index.ts";
import { webhooks } from "../sources/webhooks/index.ts";

const FACTORIES: SourceFactory[] = [
  github,
  gitlab,
  ipc,
  webhooks,
  watches,
  chat,
  permissions,
  relay,
];

export function createSources(settings: Settings, peers: Peers): BuiltInSource[] {
  return FACTORIES.map((create) => create(settings, peers));
}
