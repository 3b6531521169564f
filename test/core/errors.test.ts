import { expect, test } from "vitest";
import { ElError } from "../../src/core/errors.ts";

test.each([
  ["forbidden", 403],
  ["unauthorized", 500],
  ["toString", 500],
])("the code %s answers with %i", (code, status) => {
  expect(new ElError(code, "No").status).toBe(status);
});
