import { createHmac } from "node:crypto";
import { reviewComment } from "../test/support/payloads.ts";
import { http, SECRET } from "./support.ts";

const SIZE = 19 * 1024;
let lastId = 5_000_000;

/** GitHub's published review comment, less fields that el does not read until it has 19 KB. Each is a new event. */
function template() {
  const [, payload] = reviewComment({ id: 42424242 });
  const { repo } = payload.pull_request.head;
  for (const holder of [repo, payload.pull_request.base.repo, payload.pull_request]) {
    for (const key of Object.keys(holder).filter((each) => each.endsWith("_url")))
      if (JSON.stringify(payload).length > SIZE) delete holder[key];
  }
  return JSON.stringify(payload)
    .padEnd(SIZE)
    .split("42424242")
    .map((part) => Buffer.from(part));
}

const [before, after] = template();

export function signedDelivery() {
  const id = String(++lastId);
  const body = Buffer.concat([before, Buffer.from(id), after]);
  const signature = `sha256=${createHmac("sha256", SECRET).update(body).digest("hex")}`;
  return {
    body,
    headers: {
      "content-type": "application/json",
      "x-github-event": "pull_request_review_comment",
      "x-github-delivery": id,
      "x-hub-signature-256": signature,
    },
  };
}

export function deliverer(port) {
  return ({ body, headers } = signedDelivery()) => http(port, "/webhooks/github", body, headers);
}

export function fetcher(port) {
  return async ({ body, headers }) => {
    const response = await fetch(`http://127.0.0.1:${port}/webhooks/github`, {
      method: "POST",
      body,
      headers,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
  };
}
