import { expect, test } from "vitest";
import { Database } from "../../src/store/database.ts";
import { changeSecret } from "../../src/store/encryption.ts";
import { openStore } from "../../src/store/store.ts";
import { closedAfterTest, temporaryDatabase } from "../support/store.ts";

test("nothing is written once another process changed the secret", async () => {
  const path = temporaryDatabase();
  const store = closedAfterTest(await openStore(path, undefined));
  await changeSecret(closedAfterTest(await Database.open(path)), "a-new-secret");
  const written = store.write(() => store.entries.space("test").set("key", "in the clear"));
  await expect(written).rejects.toThrow("was changed while this el ran");
});
