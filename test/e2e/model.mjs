// A scripted Messages API. It appends each request to a file. It does what `DO <json> END` in a
// prompt says, answers a wake as the file `<log>.wake` says, and else says "ok".
import { appendFileSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const [port, log] = process.argv.slice(2);
let calls = 0;

function wordsOf(content) {
  if (typeof content === "string") return content;
  return (content ?? []).map((block) => block.text ?? wordsOf(block.content)).join("\n");
}

/** Gives `{ tool, input }`, `{ status }` or `{}`, any of them with `delayMs`. */
function decide(news) {
  const order = /DO (\{.*\}) END/.exec(news);
  if (order) return JSON.parse(order[1]);
  if (!news.includes("Call el's inbox tool")) return {};
  return JSON.parse(readFileSync(`${log}.wake`, "utf8"));
}

function streamOf(model, { tool, input = {} }) {
  const usage = { input_tokens: 1, output_tokens: 1 };
  const id = ++calls;
  const message = {
    id: `msg_${id}`,
    type: "message",
    role: "assistant",
    model,
    content: [],
    usage,
  };
  const content_block = tool
    ? { type: "tool_use", id: `toolu_${id}`, name: tool, input: {} }
    : { type: "text", text: "" };
  const delta = tool
    ? { type: "input_json_delta", partial_json: JSON.stringify(input) }
    : { type: "text_delta", text: "ok" };
  return [
    { type: "message_start", message },
    { type: "content_block_start", index: 0, content_block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: tool ? "tool_use" : "end_turn" }, usage },
    { type: "message_stop" },
  ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
}

createServer(async (request, response) => {
  const body = await text(request);
  if (new URL(request.url, "http://model").pathname !== "/v1/messages")
    return response.writeHead(404).end();
  const { model, messages, tools = [] } = JSON.parse(body);
  const news = wordsOf(
    messages.slice(messages.findLastIndex(({ role }) => role === "assistant") + 1),
  );
  const entry = { tools: tools.map(({ name }) => name), news, all: wordsOf(messages) };
  appendFileSync(log, `${JSON.stringify(entry)}\n`);

  const answer = tools.length > 0 ? decide(news) : {};
  await sleep(answer.delayMs ?? 0);
  if (answer.status) {
    const error = { type: "invalid_request_error", message: "a scripted failure" };
    const headers = { "content-type": "application/json", "x-should-retry": "false" };
    return response.writeHead(answer.status, headers).end(JSON.stringify({ type: "error", error }));
  }
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(streamOf(model, answer).join(""));
}).listen(Number(port), "127.0.0.1", () => console.log("ready"));
