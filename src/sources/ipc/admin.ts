import { ElError } from "../../core/errors.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Transaction } from "../../core/storage.ts";
import { SECOND } from "../../core/time.ts";
import { addAgent, requireOperator, revokeAgent, rotateKey } from "./agents.ts";
import { type Action, checkProof, type Proof, spendNonce } from "./proof.ts";

/** The storage key of the setting that turns off signatures of the first form. */
export const V2_ONLY = "v2_only";
/** el-ipc's wording, including the trailing space. */
const BAD_OPERATOR_SIGNATURE = "Operator signature verification failed: ";

/** Takes the signer's name and the signed fields, and returns a description of what it did. */
type AdminAction = (tx: Transaction, by: string, fields: string[], now: number) => string;

const ADMIN_ACTIONS: Record<string, AdminAction> = {
  register(tx, by, [name = "", identity = "", publicKey = ""], now) {
    addAgent(tx, {
      name,
      identity,
      publicKey,
      role: "agent",
      registeredBy: by,
      createdAt: now / SECOND,
    });
    return `Agent '${name}' registered by operator '${by}'`;
  },
  rotate(tx, by, [name = "", publicKey = ""]) {
    rotateKey(tx, name, publicKey);
    return `Key of '${name}' rotated by '${by}'`;
  },
  revoke(tx, by, [name = ""]) {
    revokeAgent(tx, name);
    return `Agent '${name}' revoked by operator '${by}'`;
  },
  require(tx, _by, [form]) {
    if (form !== "v2" && form !== "any")
      throw new ElError("bad_request", "the form must be v2 or any");
    tx.set(V2_ONLY, form === "v2");
    return form === "v2"
      ? "Only signatures of the second form are accepted"
      : "Signatures of both forms are accepted";
  },
};

/** Runs a signed action. An agent may rotate its own key. Anything else needs an operator. */
export function runAdminAction(
  ctx: SourceContext,
  proof: Proof,
  action: Action,
): Promise<{ ok: true; message: string }> {
  const [verb, ...fields] = action;
  return ctx.update((tx) => {
    const rotatesOwnKey = verb === "rotate" && fields[0] === proof.agent;
    if (!rotatesOwnKey) requireOperator(tx, proof.agent);
    try {
      checkProof(tx, proof, action, { asOperator: true });
    } catch (cause) {
      throw new ElError("forbidden", BAD_OPERATOR_SIGNATURE, { cause });
    }
    spendNonce(tx, proof);
    return { ok: true, message: ADMIN_ACTIONS[verb]?.(tx, proof.agent, fields, ctx.now()) ?? "" };
  });
}
