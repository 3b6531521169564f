import { expect, test } from "vitest";
import { quoteOf } from "../../support/watching.ts";
import { startWebhooks } from "./support.ts";

const multipart = new FormData();
multipart.append("note", "café");
multipart.append("report", new Blob(["12345"]), "résumé.pdf");

test.each([
  ["Latin-1 text", Buffer.from("café", "latin1"), "text/plain; charset=ISO-8859-1", "café"],
  [
    "a Windows-1252 form",
    "note=caf%E9+noir&n=1&n=2",
    "application/x-www-form-urlencoded; charset=windows-1252",
    "note: café noir\nn.0: 1\nn.1: 2",
  ],
  [
    "UTF-16 JSON",
    Buffer.from('\ufeff{"note":"café"}', "utf16le"),
    "application/json",
    "note: café",
  ],
  [
    "multipart with a file",
    multipart,
    undefined,
    "note: café\nreport.filename: résumé.pdf\n" +
      "report.type: application/octet-stream\nreport.bytes: 5",
  ],
])("reads %s", async (_name, body, type, shown) => {
  const { post, session } = await startWebhooks({ any: {} });
  await post("any", body, type && { "content-type": type });
  expect(quoteOf(await session.next())).toBe(shown);
});

test("broken multipart gets 400", async () => {
  const { post } = await startWebhooks({ any: {} });
  const headers = { "content-type": "multipart/form-data; boundary=x" };
  expect((await post("any", "--x\r\nbroken", headers)).status).toBe(400);
});

test("Alertmanager's alerts are summarised", async () => {
  const { post, session } = await startWebhooks({ any: {} });
  const alert = {
    status: "firing",
    labels: { alertname: "DiskFull", instance: "db1" },
    annotations: { summary: "97% used" },
  };
  await post("any", { status: "firing", alerts: [alert] });
  expect((await session.next()).content).toBe(
    "1 alert firing: DiskFull\n" +
      "<untrusted>\n[firing] DiskFull instance=db1\n  97% used\n</untrusted>",
  );
});

test("secrets in a body are masked everywhere", async () => {
  const { post, session } = await startWebhooks({ ci: {} });
  const log = `a\nghp_${"x".repeat(36)}`;
  await post("ci", JSON.stringify({ status: "red", auth: { access_token: "hunter2" }, log }));
  const { content, meta } = await session.next();
  const shown = content + (await session.call("inbox", { event_id: meta.event_id }));
  expect(shown).toContain("red");
  expect(shown).not.toMatch(/hunter2|ghp_/);
});
