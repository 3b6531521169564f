import { Counter, Gauge, Registry } from "prom-client";
import { STATES } from "../core/event.ts";
import type { Store } from "../store/store.ts";

/** All from the database, so a change of host resets nothing. */
export async function metrics(
  store: Pick<Store, "reports" | "sessions" | "requests">,
): Promise<Response> {
  const registry = new Registry();
  const registers = [registry];
  const hours = store.reports.hours(0);
  const total = (key: "received" | "pushed"): number =>
    hours.reduce((sum, hour) => sum + hour[key], 0);
  new Counter({
    name: "el_events_received_total",
    help: "Events committed to the log.",
    registers,
  }).inc(total("received"));
  new Counter({ name: "el_pushes_total", help: "Notifications sent to sessions.", registers }).inc(
    total("pushed"),
  );

  const events = new Gauge({
    name: "el_events",
    help: "Stored events, by state.",
    labelNames: ["state"],
    registers,
  });
  const states = store.reports.states();
  for (const state of STATES) events.set({ state }, states[state] ?? 0);

  const sessions = new Gauge({
    name: "el_sessions",
    help: "Sessions, by whether pushes reach them.",
    labelNames: ["hearing"],
    registers,
  });
  const all = store.sessions.all();
  for (const hearing of ["hears", "deaf", "unknown"])
    sessions.set({ hearing }, all.filter((each) => each.hearing === hearing).length);

  const refused = new Counter({
    name: "el_refused_requests_total",
    help: "Requests that were turned away.",
    labelNames: ["source", "status"],
    registers,
  });
  for (const { source, status, count } of store.requests.refusals(0))
    refused.inc({ source, status }, count);

  new Gauge({
    name: "process_resident_memory_bytes",
    help: "The host's resident memory.",
    registers,
  }).set(process.memoryUsage.rss());
  return new Response(await registry.metrics(), {
    headers: { "content-type": registry.contentType },
  });
}
