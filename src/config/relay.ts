import { z } from "zod";
import { coercedBoolean, coercedInteger, coercedString } from "../core/coerce.ts";
import { section, setting } from "./setting.ts";

const optionalText = coercedString.optional();

export const relay = section({
  url: setting(
    optionalText,
    undefined,
    "NATS servers, between commas. A login in a URL belongs in the variable.",
    "EL_NATS_URL",
  ),
  publish: setting(coercedBoolean, false, "Be a relay, as `el serve --relay` does."),
  stream: setting(
    coercedString.pipe(z.string().regex(/^[\w-]{1,32}$/, "must be letters, digits, - and _")),
    "el",
    "The stream's name, and the first word of its subjects.",
    "EL_NATS_STREAM",
  ),
  replicas: setting(
    coercedInteger(1, 5).optional(),
    undefined,
    "Of a stream that a relay makes. By default 3 in a cluster, else 1.",
  ),
  days: setting(coercedInteger(1, 30), 7, "How long such a stream keeps a delivery."),
  creds: setting(optionalText, undefined, "A NATS credentials file.", "EL_NATS_CREDS"),
  ca: setting(
    optionalText,
    undefined,
    "The authority that NATS's certificate must come from.",
    "EL_NATS_CA",
  ),
  cert: setting(optionalText, undefined, "This machine's certificate.", "EL_NATS_CERT"),
  key: setting(optionalText, undefined, "The file with that certificate's key.", "EL_NATS_KEY"),
});
