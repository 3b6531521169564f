// The least that any such server does: it checks the HMAC, parses, and writes one line. It stores nothing.
import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";
import { createInterface } from "node:readline";

const write = (message) =>
  process.stdout.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);

createServer((request, response) => {
  const chunks = [];
  request
    .on("data", (chunk) => chunks.push(chunk))
    .on("end", () => {
      const body = Buffer.concat(chunks);
      const expected = `sha256=${createHmac("sha256", process.env.GITHUB_WEBHOOK_SECRET).update(body).digest("hex")}`;
      if (
        !timingSafeEqual(Buffer.from(expected), Buffer.from(request.headers["x-hub-signature-256"]))
      )
        return response.writeHead(401).end();
      write({
        method: "notifications/claude/channel",
        params: { content: JSON.parse(body).comment.body, meta: {} },
      });
      response.end("ok");
    });
}).listen(Number(process.env.WEBHOOK_PORT), "127.0.0.1", () => {
  createInterface({ input: process.stdin }).on("line", (line) => {
    const { id } = JSON.parse(line);
    if (id) write({ id, result: { content: [{ text: "" }] } });
  });
});
