import { onTestFinished } from "vitest";

/** Connects to a stream of server events. The list that it returns fills up as they come. */
export async function listenTo(url, headers = {}) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const { body } = await fetch(url, { headers, signal: stop.signal });
  const events = [];
  const read = async () => {
    let rest = "";
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      const frames = (rest + text).split("\n\n");
      rest = frames.pop();
      for (const frame of frames.filter((each) => each.includes("data: "))) {
        events.push({
          event: /^event: (.*)/m.exec(frame)?.[1],
          data: JSON.parse(/^data: (.*)/m.exec(frame)[1]),
        });
      }
    }
  };
  read().catch(() => events.push({ event: "cut" }));
  return events;
}
