import { ElError } from "../../core/errors.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { checkName } from "./names.ts";
import { Refusal } from "./refusal.ts";

export interface Agent {
  name: string;
  identity: string;
  role: "operator" | "agent";
  publicKey: string;
  /** The key that el made for sessions of this name, if it was registered with another key. */
  sessionKey?: string;
  registeredBy: string | null;
  /** In seconds. */
  createdAt: number;
  /** A revoked agent's record is kept, so that no session registers the name again by itself. */
  revoked?: boolean;
}

/** Set with the first operator, and never cleared, since the last operator cannot be revoked. */
const SECURE = "secure";

/** The storage key of the private key that el made for sessions of this name. */
export function sessionSecretKey(name: string): string {
  return `secret:${name}`;
}

export function isSecure(storage: Storage): boolean {
  return storage.get(SECURE) === true;
}

export function findAgent(storage: Storage, name: string): Agent | undefined {
  return storage.get<Agent>(`agent:${name}`);
}

export function keysOf({ publicKey, sessionKey }: Agent): string[] {
  return sessionKey ? [publicKey, sessionKey] : [publicKey];
}

/** Oldest first. */
export function listAgents(storage: Storage): Agent[] {
  return storage
    .list<Agent>("agent:")
    .filter(({ revoked }) => !revoked)
    .sort((a, b) => a.createdAt - b.createdAt);
}

export function saveAgent(tx: Transaction, agent: Agent): void {
  tx.set(`agent:${agent.name}`, agent);
  if (agent.role === "operator") tx.set(SECURE, true);
}

export function addAgent(tx: Transaction, agent: Agent): void {
  checkName("name", agent.name);
  checkName("identity", agent.identity);
  const known = findAgent(tx, agent.name);
  if (known && !known.revoked)
    throw new Refusal(
      "conflict",
      "an agent of that name already exists",
      `Agent '${agent.name}' already exists`,
    );
  saveAgent(tx, agent);
}

export function requireOperator(storage: Storage, name: string): Agent {
  const agent = findAgent(storage, name);
  if (!agent || agent.revoked)
    throw new Refusal("forbidden", "unknown operator", `Operator '${name}' not found`);
  if (agent.role !== "operator")
    throw new Refusal(
      "forbidden",
      "not an operator",
      `'${name}' is not an operator (role: ${agent.role})`,
    );
  return agent;
}

function requireExisting(storage: Storage, name: string): Agent {
  const agent = findAgent(storage, name);
  if (!agent || agent.revoked)
    throw new Refusal("not_found", "no such agent", `Agent '${name}' not found`);
  return agent;
}

export function rotateKey(tx: Transaction, name: string, publicKey: string): void {
  saveAgent(tx, { ...requireExisting(tx, name), publicKey, sessionKey: undefined });
  tx.delete(sessionSecretKey(name));
}

export function revokeAgent(tx: Transaction, name: string): void {
  const agent = requireExisting(tx, name);
  const operators = listAgents(tx).filter(({ role }) => role === "operator");
  if (agent.role === "operator" && operators.length === 1)
    throw new ElError("conflict", "The last operator cannot be revoked. Seed another first");
  saveAgent(tx, { ...agent, revoked: true });
  tx.delete(sessionSecretKey(name));
}

/** An agent as el-ipc lists it. */
export interface ListedAgent extends Pick<Agent, "name" | "identity" | "role"> {
  registered_by: string | null;
  created_at: number;
}

export function describeAgents(storage: Storage): ListedAgent[] {
  return listAgents(storage).map(({ name, identity, role, registeredBy, createdAt }) => ({
    name,
    identity,
    role,
    registered_by: registeredBy,
    created_at: createdAt,
  }));
}
