import type { Settings } from "../config/load.ts";
import type { Source } from "../core/source.ts";
import { chat } from "../sources/chat/index.ts";
import { ci } from "../sources/ci/index.ts";
import { github } from "../sources/github/index.ts";
import { gitlab } from "../sources/gitlab/index.ts";
import { ipc } from "../sources/ipc/index.ts";
import type { Peers } from "../sources/peers.ts";
import { permissions } from "../sources/permissions/index.ts";
import { relay } from "../sources/relay/index.ts";
import { watches } from "../sources/watches/index.ts";
import { webhooks } from "../sources/webhooks/index.ts";

type Factory = (settings: Settings, peers: Peers) => Source;

const FACTORIES: Factory[] = [github, gitlab, ci, ipc, webhooks, watches, chat, permissions, relay];

export function createSources(settings: Settings, peers: Peers): Source[] {
  return FACTORIES.map((create) => create(settings, peers));
}
