import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder that is removed after the test. */
export function temporaryDir() {
  const dir = mkdtempSync(join(tmpdir(), "el-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export const temporaryDatabase = () => join(temporaryDir(), "el.db");

export function closedAfterTest(resource) {
  onTestFinished(() => resource.close());
  return resource;
}
