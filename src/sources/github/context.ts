import type { CodeHost } from "../../code-host/context.ts";
import type { Api } from "./api.ts";

/** The code host, with the API client that only GitHub's own code uses. */
export interface GitHub extends CodeHost {
  api: Api;
}
