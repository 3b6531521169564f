import { existsSync, realpathSync } from "node:fs";
import { sha256 } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Storage } from "../../core/storage.ts";
import { type ForeignDatabase, readForeignDatabase } from "../../store/foreign-database.ts";
import { type Agent, findAgent, saveAgent } from "./agents.ts";
import { watermarkKey, watermarkOf } from "./history.ts";
import { readPublicKey } from "./keys.ts";
import { firstFormText, type StoredMessage } from "./messages.ts";
import { canonicalSignature, isValidSignature } from "./verify.ts";

interface MessageRow {
  id: number;
  channel: string;
  sender: string;
  content: string;
  created_at: number;
  signature?: string | null;
}

interface AgentRow {
  name: string;
  identity: string;
  public_key: string;
  role: string;
  registered_by: string | null;
  created_at: number;
}

export interface ImportCounts {
  messages: number;
  watermarks: number;
  agents: number;
}

const ROWS_PER_COMMIT = 2000;

/** The sidecar plugin keeps the same tables under a prefix. */
function tablePrefixes(db: ForeignDatabase): string[] {
  return ["", "ipc_"].filter(
    (prefix) => db.has(`${prefix}messages`) && db.has(`${prefix}watermarks`),
  );
}

/** Running on without that database's operators would quietly be open mode, so it is an error until it is imported. */
export async function checkOldDatabase(storage: Storage, path: string | undefined): Promise<void> {
  if (!path || !existsSync(path) || storage.get(`imported:${realpathSync(path)}`)) return;
  const found = await readForeignDatabase(path, (db) => tablePrefixes(db).length > 0);
  if (found)
    throw new ElError(
      "conflict",
      `IPC_DB_PATH points at an el-ipc database, which el never opens in place. Run \`el ipc import ${path}\` once`,
    );
}

/** Takes over an el-ipc database. Run again, or after an interruption, it takes only what it has not got. */
export function importDatabase(ctx: SourceContext, path: string): Promise<ImportCounts> {
  return readForeignDatabase(path, async (db) => {
    const layouts = tablePrefixes(db);
    if (layouts.length === 0)
      throw new ElError(
        "bad_request",
        `${path} is not an el-ipc database: it has no tables of messages and watermarks`,
      );
    const total = { messages: 0, watermarks: 0, agents: 0 };
    for (const prefix of layouts) {
      const agents = db.rows<AgentRow>(`${prefix}agents`).map(toAgent);
      total.agents += await importAgents(ctx, agents);
      const { messages, watermarks } = await importHistory(ctx, db, prefix, agents);
      total.messages += messages;
      total.watermarks += watermarks;
    }
    await ctx.update((tx) => tx.set(`imported:${realpathSync(path)}`, true));
    return total;
  });
}

function toAgent(row: AgentRow): Agent {
  const base = {
    name: row.name,
    identity: row.identity,
    registeredBy: row.registered_by,
    createdAt: row.created_at,
  };
  try {
    return {
      ...base,
      role: row.role === "operator" ? "operator" : "agent",
      publicKey: readPublicKey(row.public_key, `The key of ${safeName(row.name)}`),
    };
  } catch (error) {
    // el-ipc stored any text as a key. Nothing could ever be signed with it, so the name is kept and shut out.
    if (row.role === "operator") throw error;
    return { ...base, role: "agent", publicKey: "", revoked: true };
  }
}

function importAgents(ctx: SourceContext, agents: Agent[]): Promise<number> {
  return ctx.update((tx) => {
    const fresh = agents.filter((agent) => {
      const known = findAgent(tx, agent.name);
      if (known && (known.publicKey === agent.publicKey || known.createdAt === agent.createdAt))
        return false;
      if (!known || known.revoked) return true;
      throw new ElError(
        "conflict",
        `The agent ${safeName(agent.name)} exists here with another key, so nothing was imported. Revoke it here, or import into a new EL_HOME`,
      );
    });
    for (const agent of fresh) saveAgent(tx, agent);
    return fresh.length;
  });
}

async function importHistory(
  ctx: SourceContext,
  db: ForeignDatabase,
  prefix: string,
  agents: Agent[],
): Promise<Omit<ImportCounts, "agents">> {
  const page = (after: number, limit = ROWS_PER_COMMIT): MessageRow[] =>
    db.rows(`${prefix}messages`, after, limit);
  const [first] = page(0, 1);
  const cursorKey = `import:${sha256(JSON.stringify([prefix, first?.id, first?.created_at, first?.content])).toString("hex")}`;
  const keys = new Map(agents.map((agent) => [agent.name, agent.publicKey]));
  const readers = new Map<string, { agent: string; last_id: number }[]>();
  const watermarks = db.rows<{ agent: string; channel: string; last_id: number }>(
    `${prefix}watermarks`,
  );
  for (const row of watermarks)
    readers.set(row.channel, [...(readers.get(row.channel) ?? []), row]);

  let messages = 0;
  for (
    let rows = page(ctx.storage.get(cursorKey) ?? 0);
    rows.length > 0;
    rows = page(rows.at(-1)?.id ?? 0)
  ) {
    const stored = rows.map((row) => toStored(row, keys.get(row.sender)));
    await ctx.update((tx) => {
      for (const [i, { id: oldId, channel }] of rows.entries()) {
        // Ids stay unless el has given them out. A watermark follows its messages, but never jumps over an unread one.
        const id = tx.journal.append(channel, stored[i], oldId);
        for (const { agent, last_id } of readers.get(channel) ?? []) {
          const isNext =
            oldId <= last_id &&
            tx.journal.read(channel, watermarkOf(tx, agent, channel), 1)[0]?.id === id;
          if (isNext) tx.set(watermarkKey(agent, channel), id);
        }
      }
      tx.set(cursorKey, rows.at(-1)?.id);
    });
    messages += rows.length;
  }
  return { messages, watermarks: messages > 0 ? watermarks.length : 0 };
}

/** In open mode el-ipc kept any text as a signature, so each is verified afresh. */
function toStored(row: MessageRow, publicKey: string | undefined): StoredMessage {
  const message = { channel: row.channel, sender: row.sender, content: String(row.content) };
  const isAmbiguous = `${row.channel}${row.sender}`.includes("\n");
  const verified = Boolean(
    publicKey &&
      row.signature &&
      !isAmbiguous &&
      isValidSignature(firstFormText(message), row.signature, publicKey),
  );
  return {
    sender: row.sender,
    content: message.content,
    timestamp: row.created_at,
    verified,
    signature: verified ? canonicalSignature(row.signature ?? "") : undefined,
  };
}
