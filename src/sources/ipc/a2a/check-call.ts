// The checks that the SDK does not make. It answers bad JSON and a bad envelope with the code for
// bad parameters, leaves the version to its Express adapter, and coerces parameters without
// validating them, so that an object would become the text "[object Object]".
import {
  A2A_ERROR_CODE,
  JsonRpcRequestMalformedError,
  PushNotificationNotSupportedError,
  RequestMalformedError,
  VersionNotSupportedError,
} from "@a2a-js/sdk/errors";
import { z } from "zod";
import { isRecord, parseJson } from "../../../core/json.ts";

/** Data and URL parts reach the session as text. Raw parts are kept for the handler to refuse. */
const part = z
  .object({
    text: z.string().optional(),
    data: z.unknown().optional(),
    url: z.string().optional(),
    raw: z.string().optional(),
  })
  .transform(({ text, data, url, raw }) =>
    raw === undefined ? { text: text ?? url ?? JSON.stringify(data) ?? "" } : { raw },
  );

const sendParams = z.object({
  message: z.object({
    messageId: z.string().min(1).max(200),
    contextId: z.string().max(200).optional(),
    taskId: z.string().optional(),
    parts: z.array(part).min(1),
  }),
  configuration: z
    .object({ returnImmediately: z.boolean().optional(), historyLength: z.int().optional() })
    .optional(),
});
const taskParams = z.object({ id: z.string(), historyLength: z.int().optional() });

const PARAMS = new Map<string, z.ZodType>([
  ["SendMessage", sendParams],
  ["SendStreamingMessage", sendParams],
  ["SubscribeToTask", taskParams],
  ["GetTask", taskParams],
  ["CancelTask", taskParams],
]);

/** The handler refuses these, whichever version the caller asks for. */
const NEVER_OFFERED = ["ListTasks", "GetExtendedAgentCard"];

export function noPushNotifications(): Error {
  return new PushNotificationNotSupportedError(
    "el sends no push notifications. Use SendStreamingMessage or GetTask",
  );
}

/** `parseJson` limits a body's depth and size, and keeps large integers exact. */
export function parseCall(body: Buffer): Record<string, unknown> {
  try {
    const call = parseJson(body.toString());
    return isRecord(call) ? call : {};
  } catch (cause) {
    throw new JsonRpcRequestMalformedError({
      envelopeCode: A2A_ERROR_CODE.PARSE_ERROR,
      message: "The body is not valid JSON",
      cause,
    });
  }
}

/** Returns the call to give to the SDK, with only the parameters that el reads. */
export function checkCall(
  { jsonrpc, method, params }: Record<string, unknown>,
  version: string = "1",
): Record<string, unknown> {
  if (jsonrpc !== "2.0" || typeof method !== "string")
    throw new JsonRpcRequestMalformedError({
      envelopeCode: A2A_ERROR_CODE.INVALID_REQUEST,
      message: "Send one JSON-RPC 2.0 request",
    });
  // This also covers spellings that the SDK does not know, such as SetTaskPushNotificationConfig.
  if (method.includes("PushNotificationConfig")) throw noPushNotifications();
  if (/^(message|tasks)\//.test(method))
    throw new VersionNotSupportedError("el speaks A2A 1.0. Use its methods, such as SendMessage");
  if (!/^1(\.|$)/.test(version) && !NEVER_OFFERED.includes(method))
    throw new VersionNotSupportedError("el speaks A2A 1.0");
  // The SDK would report an empty method as bad parameters, and not as an unknown method.
  return { jsonrpc, method: method || "(empty)", params: checkParams(method, params) };
}

function checkParams(method: string, params: unknown): unknown {
  const schema = PARAMS.get(method);
  if (!schema) return {};
  const { data, error } = schema.safeParse(params);
  if (!error) return data;
  const [issue] = error.issues;
  throw new RequestMalformedError(`${issue?.path.join(".") || "params"}: ${issue?.message}`);
}
