// Ties each handler to GitHub's own types, so that a wrong event name or field does not compile.
import type { EmitterWebhookEvent, EmitterWebhookEventName } from "@octokit/webhooks";
import type { z } from "zod";
import { defineHandler, type Handler, type ShapedHandler } from "../../code-host/dispatch.ts";

type Payload<Name extends EmitterWebhookEventName> = EmitterWebhookEvent<Name>["payload"];

/** The type of a field in those members of a union that have it. */
type Field<T, Key> = T extends unknown ? (Key extends keyof T ? T[Key] : never) : never;
type Item<T> = T extends readonly (infer Each)[] ? Each : never;

/**
 * One shape reads both whole and shortened pull requests, and reviews share the fields of comments.
 * Such a shape may also name the fields of the fuller object.
 */
type FullerObject<Read> = "mergeable_state" extends keyof Read
  ? Payload<"pull_request.closed">["pull_request"]
  : "submitted_at" extends keyof Read
    ? Payload<"issue_comment.created">["comment"]
    : never;

/** The paths of the fields in `Read` that `Sent` lacks, or has with another type. */
type Mismatches<Read, Sent, Path extends string> = [Sent] extends [never]
  ? Path
  : unknown extends Read | Sent
    ? never
    : MismatchesOfValue<NonNullable<Read>, NonNullable<Sent>, Path>;

type MismatchesOfValue<Read, Sent, Path extends string> = [Read] extends [readonly unknown[]]
  ? Mismatches<Item<Read>, Item<Sent>, `${Path}[]`>
  : [Read] extends [object]
    ? MismatchesOfObject<Read, Sent | FullerObject<Read>, Path>
    : [Sent] extends [Read]
      ? never
      : Path;

/** A record with arbitrary keys names no field to check. */
type MismatchesOfObject<Read, Sent, Path extends string> = string extends keyof Read
  ? never
  : {
      [Key in keyof Read & string]: Mismatches<Read[Key], Field<Sent, Key>, `${Path}.${Key}`>;
    }[keyof Read & string];

/** Asks for a property that no shape has, so that the compiler's error lists the wrong paths. */
type RejectAny<Paths> = [Paths] extends [never] ? unknown : { notSentByGitHub: Paths };

export interface EventHandler {
  /** As in the `X-GitHub-Event` header. */
  event: string;
  handle: Handler;
}

/** A handler for an event such as `push`, or for only one action, as in `check_suite.completed`. */
export function on<Name extends EmitterWebhookEventName, Shape extends z.ZodRawShape>(
  name: Name,
  shape: Shape & RejectAny<Mismatches<z.input<z.ZodObject<Shape>>, Payload<Name>, Name>>,
  handle: ShapedHandler<Shape>,
): EventHandler {
  const [event = name, action] = name.split(".");
  const handleParsed = defineHandler<Shape>(shape, handle);
  return {
    event,
    handle: (host, origin, payload) =>
      action === undefined || payload.action === action
        ? handleParsed(host, origin, payload)
        : `only ${action} is reported`,
  };
}
