import { addAgent } from "../../../src/sources/ipc/agents.ts";
import { readPublicKey } from "../../../src/sources/ipc/keys.ts";
import { ask, makeKeys } from "../../support/ipc.ts";
import { createWorld, freePort } from "../../support/world.ts";

/** An el in this process, with `IPC_PORT` open at `url`. */
export async function startIpc({ env = {}, config = {}, agent = undefined } = {}) {
  const port = await freePort();
  const world = await createWorld({ config, env: { IPC_PORT: String(port), ...env } });
  const session = await world.inProcessSession({ env: { EL_AGENT: agent } });
  const url = `http://127.0.0.1:${port}`;
  const send = (content, channel = "dev") => ask(`${url}/send`, { channel, sender: "ci", content });
  return { world, session, url, send, ctx: session.el.sources.contextOf("ipc") };
}

/** The same in secure mode, with the operator `op` and the agent `herald`. */
export async function startSecureIpc(options = {}) {
  const started = await startIpc(options);
  const register = async (name, role) => {
    const keys = makeKeys(started.world, name);
    const publicKey = readPublicKey(keys.pub, name);
    const agent = { name, role, publicKey, identity: "", registeredBy: null, createdAt: 1 };
    await started.ctx.update((tx) => addAgent(tx, agent));
    return keys;
  };
  const op = await register("op", "operator");
  const herald = await register("herald", "agent");
  return { ...started, op, herald, asOp: ["--as", "op", "--key", op.keyFile] };
}
