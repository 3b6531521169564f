// Imports the database of el-ipc, or of its sidecar plugin.
import { existsSync, realpathSync } from "node:fs";
import { sha256 } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { type ForeignDatabase, readForeignDatabase } from "../../store/foreign-database.ts";
import { type Agent, findAgent, saveAgent } from "./agents.ts";
import { watermarkKey, watermarkOf } from "./history.ts";
import { readPublicKey } from "./keys.ts";
import { firstFormText, type StoredMessage } from "./message.ts";
import { canonicalSignature, isValidSignature } from "./verify.ts";

interface MessageRow {
  id: number;
  channel: string;
  sender: string;
  content: string;
  created_at: number;
  signature?: string | null;
}

interface WatermarkRow {
  agent: string;
  channel: string;
  last_id: number;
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

/**
 * Throws if `path` is an el-ipc database that has not been imported. Without that database's
 * operators, el would silently run in open mode.
 */
export async function checkOldDatabase(storage: Storage, path: string | undefined): Promise<void> {
  if (!path || !existsSync(path) || storage.get(`imported:${realpathSync(path)}`)) return;
  const found = await readForeignDatabase(path, (db) => tablePrefixes(db).length > 0);
  if (found)
    throw new ElError(
      "conflict",
      "IPC_DB_PATH points at an el-ipc database, which el never opens in place. " +
        `Run \`el ipc import ${path}\` once`,
    );
}

/** A second run, such as after an interruption, imports only what is still missing. */
export function importDatabase(ctx: SourceContext, path: string): Promise<ImportCounts> {
  return readForeignDatabase(path, async (db) => {
    const prefixes = tablePrefixes(db);
    if (prefixes.length === 0)
      throw new ElError(
        "bad_request",
        `${path} is not an el-ipc database: it has no tables of messages and watermarks`,
      );
    const total = { messages: 0, watermarks: 0, agents: 0 };
    for (const prefix of prefixes) {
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
    // el-ipc stored any text as a key. Such an agent could never sign, so it is kept as revoked.
    if (row.role === "operator") throw error;
    return { ...base, role: "agent", publicKey: "", revoked: true };
  }
}

function importAgents(ctx: SourceContext, agents: Agent[]): Promise<number> {
  return ctx.update((tx) => {
    const missing = agents.filter((agent) => {
      const known = findAgent(tx, agent.name);
      if (known && (known.publicKey === agent.publicKey || known.createdAt === agent.createdAt))
        return false;
      if (!known || known.revoked) return true;
      throw new ElError(
        "conflict",
        `The agent ${safeName(agent.name)} exists here with another key, so ` +
          "nothing was imported. Revoke it here, or import into a new EL_HOME",
      );
    });
    for (const agent of missing) saveAgent(tx, agent);
    return missing.length;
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
  // The first message identifies the database, wherever its file has been copied to.
  const fingerprint = sha256(
    JSON.stringify([prefix, first?.id, first?.created_at, first?.content]),
  );
  const cursorKey = `import:${fingerprint.toString("hex")}`;
  const keys = new Map(agents.map((agent) => [agent.name, agent.publicKey]));
  const watermarks = db.rows<WatermarkRow>(`${prefix}watermarks`);
  const readers = new Map<string, WatermarkRow[]>();
  for (const row of watermarks)
    readers.set(row.channel, [...(readers.get(row.channel) ?? []), row]);

  let messages = 0;
  let cursor = ctx.storage.get<number>(cursorKey) ?? 0;
  for (let rows = page(cursor); rows.length > 0; rows = page(cursor)) {
    const converted = rows.map((row) => ({ row, stored: toStored(row, keys.get(row.sender)) }));
    cursor = rows.at(-1)?.id ?? 0;
    await ctx.update((tx) => {
      for (const { row, stored } of converted) {
        // A message keeps its id, unless el has already used that one.
        const id = tx.journal.append(row.channel, stored, row.id);
        for (const reader of readers.get(row.channel) ?? [])
          if (row.id <= reader.last_id) markReadIfNext(tx, reader, id);
      }
      tx.set(cursorKey, cursor);
    });
    messages += rows.length;
  }
  return { messages, watermarks: messages > 0 ? watermarks.length : 0 };
}

/** Moves a watermark to an imported message, unless that would skip an unread one. */
function markReadIfNext(tx: Transaction, { agent, channel }: WatermarkRow, id: number): void {
  const [next] = tx.journal.read(channel, watermarkOf(tx, agent, channel), 1);
  if (next?.id === id) tx.set(watermarkKey(agent, channel), id);
}

/** In open mode el-ipc kept any text as a signature, so each one is verified again. */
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
