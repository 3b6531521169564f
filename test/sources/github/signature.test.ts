import { expect, test } from "vitest";
import { hasValidSignature } from "../../../src/sources/github/signature.ts";
import { startHost, startSession } from "../../support/github-session.ts";
import { reviewComment } from "../../support/payloads.ts";
import { createWorld, SECRET, sign } from "../../support/world.ts";

const EVENT = "pull_request_review_comment";
const FORM = { "content-type": "application/x-www-form-urlencoded" };
const json = (body) => JSON.stringify(reviewComment({ body })[1], null, 2);
const form = (payload) => String(new URLSearchParams({ payload }));

test.each([
  ["indented JSON", { raw: json("indented ✓"), path: "/" }, "indented ✓"],
  ["form", { raw: form(json("a+b & c ✓")), headers: FORM }, "a+b & c ✓"],
  ["body with a byte-order mark", { raw: `\ufeff${json("marked")}` }, "marked"],
  [
    "body that is not UTF-8",
    { raw: Buffer.from(json("caf\xe9 latin"), "latin1") },
    "caf\ufffd latin",
  ],
])("a signed %s is accepted", async (_name, options, text) => {
  const { world, session } = await startSession();
  expect((await world.post(EVENT, null, options)).status).toBe(202);
  expect((await session.next()).content).toContain(text);
});

const BODY = json("caf\xe9");
const VALID = sign(BODY);
const LATIN1 = Buffer.from(BODY, "latin1");

const REFUSED = [
  ["no signature", BODY, undefined, "is missing"],
  ["another secret's signature", BODY, sign(BODY, "wrong"), "does not match"],
  ["a signature that is not hex", BODY, "sha256=é", "does not match"],
  ["a non-ASCII signature of the right length", BODY, `${VALID.slice(0, -1)}é`, "does not match"],
  ["a short signature", BODY, VALID.slice(0, -2), "does not match"],
  ["a long signature", BODY, `${VALID}00`, "does not match"],
  ["a signature with no prefix", BODY, VALID.slice("sha256=".length), "does not match"],
  ["a signature in capitals", BODY, VALID.toUpperCase(), "does not match"],
  ["an empty body with a wrong signature", "", VALID, "does not match"],
  ["an unsigned byte-order mark", `\ufeff${BODY}`, VALID, "does not match"],
  ["an invalid byte signed as U+FFFD", LATIN1, sign(LATIN1.toString()), "does not match"],
];

test("a missing or bad signature gets 401", async () => {
  const { world } = await startHost();
  for (const [name, raw, signature, message] of REFUSED) {
    const headers = { "x-hub-signature-256": signature };
    expect(await world.post(EVENT, null, { raw, headers }), name).toMatchObject({
      status: 401,
      error: expect.stringContaining(message),
    });
  }
  expect(await world.events()).toEqual([]);
});

test.each([
  ["text", Buffer.from(BODY)],
  ["text with U+FFFD", Buffer.from(LATIN1.toString())],
  ["other bytes", LATIN1],
])("any of the secrets may sign %s", async (_name, body) => {
  expect(await hasValidSignature(body, sign(body), ["other", SECRET])).toBe(true);
  expect(await hasValidSignature(body, sign(body), ["other", "another"])).toBe(false);
});

test("the built command verifies signatures", async () => {
  const world = await createWorld();
  await world.session();
  expect((await world.post(...reviewComment(), { secret: "wrong" })).status).toBe(401);
  expect((await world.post(...reviewComment())).status).toBe(202);
});
