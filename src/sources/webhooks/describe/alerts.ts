import { formatCount } from "../../../core/format.ts";
import { isRecord } from "../../../core/json.ts";
import { safeName, truncate } from "../../../core/safe-text.ts";
import { valueAt } from "../fields.ts";
import { type Description, MAX_VALUE_LENGTH } from "./description.ts";

const MAX_ALERTS = 20;

interface Alert {
  status?: unknown;
  labels: Record<string, unknown>;
  annotations?: unknown;
  generatorURL?: unknown;
}

function isAlert(value: unknown): value is Alert {
  return isRecord(valueAt(value, "labels"));
}

function formatAlert({ status, labels, annotations, generatorURL }: Alert): string {
  const { alertname, ...otherLabels } = labels;
  const pairs = Object.entries(otherLabels).map(([key, value]) => `${key}=${value}`);
  const notes = [...Object.values(isRecord(annotations) ? annotations : {}), generatorURL]
    .filter(Boolean)
    .map((note) => `  ${truncate(String(note), MAX_VALUE_LENGTH)}`);
  return [`[${status}] ${alertname} ${pairs.join(" ")}`, ...notes].join("\n");
}

/** Undefined unless the payload has Alertmanager's format. */
export function describeAlerts(payload: unknown): Description | undefined {
  const alerts = valueAt(payload, "alerts");
  if (!Array.isArray(alerts) || alerts.length === 0 || !alerts.every(isAlert)) return undefined;
  const resolved = alerts.filter(({ status }) => status === "resolved").length;
  const counts = Object.entries({ firing: alerts.length - resolved, resolved })
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${formatCount(count, "alert")} ${state}`);
  const names = [...new Set(alerts.map(({ labels }) => String(labels.alertname)))]
    .slice(0, 3)
    .map((name) => safeName(name, 50));
  const lines = alerts.slice(0, MAX_ALERTS).map(formatAlert);
  if (alerts.length > MAX_ALERTS)
    lines.push(`[${alerts.length - MAX_ALERTS} more: inbox has them]`);
  return { title: `${counts.join(", ")}: ${names.join(", ")}`, quote: lines.join("\n") };
}
