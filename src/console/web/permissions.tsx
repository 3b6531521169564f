import type { JSX } from "preact";
import type { PermissionView } from "../shapes.ts";
import { api, useLive } from "./api.ts";
import { Action, clock, Text } from "./parts.tsx";

export function Permissions(): JSX.Element {
  const { data: open = [] } = useLive<PermissionView[]>("/api/permissions");
  return (
    <section class="permissions" aria-live="assertive" aria-label="Approvals">
      {open.map(({ key, agent, tool, description, preview, expiresAt }) => (
        <div key={key} class="card">
          <div class="heading">
            <div>
              <h2>
                {agent} asks to use {tool}
              </h2>
              <p>
                {description}{" "}
                <span class="faint">
                  Open until {clock(expiresAt)}, unless it was answered at the terminal.
                </span>
              </p>
            </div>
            <Action run={() => api(`/api/permissions/${key}/deny`, "POST")}>Deny</Action>
            <Action tone="primary" run={() => api(`/api/permissions/${key}/allow`, "POST")}>
              Allow
            </Action>
          </div>
          <Text>{preview}</Text>
        </div>
      ))}
    </section>
  );
}
