import { z } from "zod";
import { codeOf, messageOf } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { describeRefusal } from "../../host/describe-overview.ts";
import { Api } from "../../sources/github/api.ts";
import { HOW_TO_GET_A_TOKEN } from "../../sources/github/token.ts";
import { SECRET } from "../../sources/github/webhook.ts";
import type { Refusal } from "../../store/requests.ts";
import type { El } from "../open-el.ts";
import { type Finding, fail, ok, warn } from "./finding.ts";

export function checkSecret({ settings }: El): Finding {
  if (settings.variables.get(SECRET)) return ok("secret", `${SECRET} is set`);
  const fix = `Run \`el init\`, or set ${SECRET} in ${settings.home.envFile}.`;
  return settings.config.server.dev_mode
    ? warn(
        "secret",
        "There is no webhook secret, and WEBHOOK_DEV_MODE lets unsigned local deliveries in.",
        fix,
      )
    : fail("secret", "There is no webhook secret, so every delivery is refused.", fix);
}

export function checkRefusals(refusals: Refusal[], now: number): Finding[] {
  const unsigned = refusals.filter(({ status }) => status === 401);
  if (unsigned.length === 0) return [ok("signatures", "no mismatch in the last day")];
  return unsigned.map((refusal) => warn("signatures", describeRefusal(refusal, now)));
}

export async function checkToken({ settings }: El): Promise<Finding> {
  const api = new Api(settings);
  const token = await api.tokens.find();
  if (!token)
    return warn(
      "token",
      "There is no GitHub token, so no logs and no replies.",
      HOW_TO_GET_A_TOKEN,
    );
  try {
    const call = {
      what: "check the token",
      path: "/user",
      signal: AbortSignal.timeout(10 * SECOND),
    };
    const { login } = await api.request(call, z.object({ login: z.string() }));
    return ok("token", `from ${token.from}, for ${login}`);
  } catch (error) {
    // An app's token is valid but belongs to no user.
    if (codeOf(error) === "forbidden") return ok("token", `from ${token.from}`);
    if (codeOf(error) === "unauthenticated") return fail("token", messageOf(error));
    return warn("token", messageOf(error));
  }
}
