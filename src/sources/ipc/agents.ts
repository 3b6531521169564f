import { ElError } from "../../core/errors.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { checkName, Refusal } from "./refusal.ts";

export interface Agent {
  name: string;
  identity: string;
  role: "operator" | "agent";
  publicKey: string;
  /** The key that el made for a session of this name, where the name was registered with another. */
  sessionKey?: string;
  registeredBy: string | null;
  /** In seconds. */
  createdAt: number;
  /** The record stays, so that no session enrols the name again by itself. */
  revoked?: boolean;
}

/** Set with the first operator. The last one cannot go, so it never has to be taken back. */
const SECURE = "secure";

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
  tx.delete(`secret:${name}`);
}

export function revokeAgent(tx: Transaction, name: string): void {
  const agent = requireExisting(tx, name);
  if (
    agent.role === "operator" &&
    listAgents(tx).filter(({ role }) => role === "operator").length === 1
  ) {
    throw new ElError("conflict", "The last operator cannot be revoked. Seed another first");
  }
  saveAgent(tx, { ...agent, revoked: true });
  tx.delete(`secret:${name}`);
}

/** As el-ipc lists them. */
export function describeAgents(storage: Storage): object[] {
  return listAgents(storage).map(({ name, identity, role, registeredBy, createdAt }) => ({
    name,
    identity,
    role,
    registered_by: registeredBy,
    created_at: createdAt,
  }));
}
