import type { CodeHost } from "../code-host/context.ts";
import type { Hub } from "../delivery/hub.ts";
import { Api } from "../sources/github/api.ts";
import { createGitHub } from "../sources/github/context.ts";

/** The code host that an address belongs to. */
export function codeHostAt(hub: Hub, _url: string): CodeHost {
  return createGitHub(hub.settings.config, new Api(hub.settings), hub.mounted("github").ctx);
}
