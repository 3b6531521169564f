// A scripted Messages API. It appends each request to a file, calls el's inbox when told to, and else says "ok".
import { appendFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

const [port, log] = process.argv.slice(2);
let calls = 0;

function answer({ messages }) {
  const news = JSON.stringify(
    messages.slice(messages.findLastIndex(({ role }) => role === "assistant") + 1),
  );
  if (!news.includes("Call el's inbox tool"))
    return [{ type: "text", text: "" }, { type: "text_delta", text: "ok" }, "end_turn"];
  const call = { type: "tool_use", id: `toolu_${++calls}`, name: "mcp__el__inbox", input: {} };
  return [call, { type: "input_json_delta", partial_json: "{}" }, "tool_use"];
}

createServer(async (request, response) => {
  const body = await text(request);
  if (new URL(request.url, "http://model").pathname !== "/v1/messages")
    return response.writeHead(404).end();
  const asked = JSON.parse(body);
  appendFileSync(
    log,
    `${JSON.stringify({ at: Date.now(), tools: asked.tools?.map(({ name }) => name) ?? [], messages: asked.messages })}\n`,
  );
  const [content_block, delta, stop_reason] = asked.tools?.length
    ? answer(asked)
    : answer({ messages: [] });
  const usage = { input_tokens: 1, output_tokens: 1 };
  const message = {
    id: `msg_${Math.random()}`,
    type: "message",
    role: "assistant",
    model: asked.model,
    content: [],
    usage,
  };
  response.writeHead(200, { "content-type": "text/event-stream" });
  for (const event of [
    { type: "message_start", message },
    { type: "content_block_start", index: 0, content_block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason }, usage },
    { type: "message_stop" },
  ]) {
    response.write(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
  }
  response.end();
}).listen(Number(port), "127.0.0.1", () => console.log("ready"));
