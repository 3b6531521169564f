import {
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  type NatsConnection,
  nkeyAuthenticator,
} from "@nats-io/transport-node";
import { readUserFile } from "../../config/files.ts";
import { expandPath } from "../../config/home.ts";
import type { Settings } from "../../config/load.ts";
import { ElError } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";

/** Paths are relative to `EL_HOME`, and never to a project. */
export function connectToNats({
  config: { relay },
  variables,
  home,
}: Settings): Promise<NatsConnection> {
  const urls = (relay.url ?? "")
    .split(",")
    .map((each) => URL.parse(each.includes("://") ? each.trim() : `nats://${each.trim()}`));
  if (!urls.every((url) => url !== null))
    throw new ElError(
      "bad_config",
      "EL_NATS_URL must look like nats://host:4222, with commas between several.",
    );
  const read = (path: string | undefined): string | undefined => {
    const text = path && readUserFile(expandPath(path, home.dir));
    if (path && text === undefined)
      throw new ElError(
        "bad_config",
        `The file ${path} does not exist. Check the EL_NATS_ variables.`,
      );
    return text;
  };
  const [inUrl, password] = [urls[0]?.username, urls[0]?.password].map((part) =>
    part ? decodeURIComponent(part) : undefined,
  );
  if (inUrl) variables.hide(password ?? inUrl);
  const [creds, seed] = [read(relay.creds), variables.secrets("EL_NATS_NKEY")[0]];
  const wantsTls = urls.some(({ protocol }) => protocol === "tls:") || relay.ca || relay.cert;
  const options: ConnectionOptions = {
    name: "el",
    servers: urls.map(({ host }) => host),
    user: password ? inUrl : variables.get("EL_NATS_USER"),
    pass: password ?? variables.get("EL_NATS_PASSWORD"),
    token: inUrl && !password ? inUrl : variables.get("EL_NATS_TOKEN"),
    authenticator: creds
      ? credsAuthenticator(Buffer.from(creds))
      : seed
        ? nkeyAuthenticator(Buffer.from(seed))
        : undefined,
    tls: wantsTls
      ? { ca: read(relay.ca), cert: read(relay.cert), key: read(relay.key) }
      : undefined,
    maxReconnectAttempts: -1,
    reconnectTimeWait: SECOND / 2,
    // After a laptop's sleep the connection is dead, and only a missed ping shows it.
    pingInterval: 15 * SECOND,
    timeout: 10 * SECOND,
  };
  return connect(options);
}
