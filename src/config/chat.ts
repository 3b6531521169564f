import { coercedInteger, coercedString } from "../core/coerce.ts";
import { DAY, MINUTE } from "../core/time.ts";
import { oneOf, port, section, setting } from "./setting.ts";

const timeout = coercedInteger(50, 7 * DAY);

export const chat = section({
  port: setting(
    port.optional(),
    undefined,
    "Serve agent-http's routes for this session on this port.",
    "CLAUDE_HTTP_PORT",
  ),
  host: setting(
    coercedString,
    "127.0.0.1",
    "The address that it binds. Any other needs `CLAUDE_HTTP_API_KEY`.",
    "CLAUDE_HTTP_HOST",
  ),
  dialect: setting(oneOf("agent-http", "agentapi"), "agent-http", "`agent-http` or `agentapi`."),
  timeout_ms: setting(
    timeout,
    30 * MINUTE,
    "How long a message from that port or the console waits for its next piece of answer.",
  ),
});

export const openai = section({
  port: setting(
    port.optional(),
    undefined,
    "Serve OpenAI's routes for this session on this port.",
    "OPENAI_COMPAT_PORT",
  ),
  host: setting(
    coercedString,
    "127.0.0.1",
    "The address that it binds. Any other needs `OPENAI_COMPAT_API_KEY`.",
    "OPENAI_COMPAT_HOST",
  ),
  model: setting(
    coercedString,
    "claude-code",
    "The model's name in answers.",
    "OPENAI_COMPAT_MODEL",
  ),
  timeout_ms: setting(
    timeout,
    10 * MINUTE,
    "How long a request waits for its next piece of answer.",
    "OPENAI_COMPAT_TIMEOUT",
  ),
  log: setting(
    coercedString,
    "~/.claude/channels/openai-compat/requests.log",
    "The log of requests.",
    "OPENAI_COMPAT_LOG",
  ),
  log_level: setting(
    oneOf("none", "error", "info", "debug"),
    "error",
    "`none`, `error`, `info`, or `debug`, which has the messages.",
    "OPENAI_COMPAT_LOG_LEVEL",
  ),
});
