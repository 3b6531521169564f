import type { z } from "zod";
import type { Tool } from "../../core/tool.ts";
import type { CoreContext } from "../parts.ts";
import { ack } from "./ack.ts";
import { inbox } from "./inbox.ts";
import { reply } from "./reply.ts";
import { setFilter } from "./set-filter.ts";
import { status } from "./status.ts";

/** The tools that belong to no source. */
export const CORE_TOOLS: Tool<z.ZodObject, CoreContext>[] = [reply, inbox, ack, status, setFilter];
