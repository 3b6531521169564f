import type { Kind } from "../kind.ts";
import type { KindName } from "../kind-names.ts";
import { context } from "./context.ts";
import { docker } from "./docker.ts";
import { file } from "./file.ts";
import { log } from "./log.ts";
import { once } from "./once.ts";
import { pid } from "./pid.ts";
import { poll } from "./poll.ts";
import { port } from "./port.ts";
import { pr } from "./pr.ts";
import { run } from "./run.ts";
import { script } from "./script.ts";
import { stream } from "./stream.ts";
import { timer } from "./timer.ts";
import { until } from "./until.ts";
import { url } from "./url.ts";
import { webhook } from "./webhook.ts";

export const KINDS: Record<KindName, Kind> = {
  port,
  url,
  pid,
  docker,
  timer,
  file,
  context,
  log,
  webhook,
  run,
  pr,
  stream,
  until,
  poll,
  once,
  script,
};
