import { lockPath } from "../cluster/election.ts";
import { HOST } from "../cluster/sockets.ts";
import { ensureHome } from "../config/home.ts";
import { type Flags, loadSettings } from "../config/load.ts";
import { ElError } from "../core/errors.ts";
import { Database } from "../store/database.ts";
import { changeSecret, ENCRYPTION_SECRET, isEncrypted, unlock } from "../store/encryption.ts";
import { explainSqliteError, tryLock } from "../store/sqlite.ts";
import { print } from "./output.ts";

const NEW_SECRET = `${ENCRYPTION_SECRET}_NEW`;

const OUTCOMES = {
  on: `The database is encrypted. Every el now needs ${ENCRYPTION_SECRET}.`,
  off: `The database is no longer encrypted. Now unset ${ENCRYPTION_SECRET}.`,
  rotate: `The database is encrypted. Now put the new secret into ${ENCRYPTION_SECRET}.`,
};

export async function encrypt(how: string, flags: Flags): Promise<void> {
  if (!Object.hasOwn(OUTCOMES, how)) throw new ElError("bad_request", "Say on, off or rotate.");
  const { home, variables } = await loadSettings(process.env, flags);
  const required = (name: string): string => {
    const secret = variables.get(name);
    if (!secret)
      throw new ElError(
        "bad_config",
        `Set ${name} first. \`openssl rand -hex 32\` makes a secret.`,
      );
    return secret;
  };
  ensureHome(home);
  const release = tryLock(lockPath(home, HOST));
  if (!release)
    throw new ElError("conflict", "el is running. End its sessions and `el serve` first.");
  const db = await Database.open(home.database);
  try {
    const wasEncrypted = isEncrypted(db);
    await unlock(db, home.database, wasEncrypted ? required(ENCRYPTION_SECRET) : undefined);
    if (wasEncrypted === (how === "on")) {
      if (how === "rotate")
        throw new ElError("conflict", "The database is not encrypted. Run `el encrypt on`.");
      return print(`The database is ${wasEncrypted ? "encrypted already" : "not encrypted"}.`);
    }
    await changeSecret(
      db,
      how === "off" ? undefined : required(how === "on" ? ENCRYPTION_SECRET : NEW_SECRET),
    );
    print(OUTCOMES[how as keyof typeof OUTCOMES]);
  } catch (error) {
    throw explainSqliteError(error, home.database);
  } finally {
    db.close();
    release();
  }
}
