import { filterOf } from "../config/filter.ts";
import { accepts } from "../core/filter.ts";
import type { SourceContext } from "../core/source.ts";
import type { Admission } from "./admit.ts";
import { choose } from "./choose.ts";
import { boundUrl, publicUrl } from "./host-record.ts";
import type { Hub } from "./hub.ts";
import { passOn } from "./outbox.ts";
import { candidatesOf } from "./scope.ts";

export function createContext(hub: Hub, name: string, admission: Admission): SourceContext {
  const { store, settings } = hub;
  const { get, list, journal } = admission.transaction;
  const filters = [settings.config, settings.homeConfig].map(filterOf);
  return {
    async emit(given, request) {
      const emission =
        settings.config.relay.publish && request?.about
          ? passOn({ ...request, about: request.about })
          : given;
      const outcomes = await hub.change(() => admission.admit(emission, request), {
        durable: true,
      });
      return outcomes.map((each) =>
        each.state === "held" ? { ...each, ...store.events.stateOf(each.id) } : each,
      );
    },
    storage: { get, list },
    journal,
    event(id) {
      const event = store.events.byId(id);
      return event?.source === name ? event : undefined;
    },
    emitted: (key) => admission.emitted(key),
    seenBy: (id) =>
      store.assignments
        .ofEvent(store.events.byId(id)?.seq ?? 0)
        .flatMap(({ state, sessionId }) => (state === "seen" ? sessionId : [])),
    update: (work) => hub.change(() => work(admission.transaction), { durable: true }),
    secrets: (variable) => settings.variables.secrets(variable),
    mask: (text) => settings.variables.mask(text),
    wanted: (to) =>
      filters.some((filter) => accepts(filter, to)) ||
      store.sessions.all().some(({ filter }) => accepts(filter, to)),
    hasTaker: (to) => choose(to, candidatesOf(store)).takers.length > 0,
    hasReceived: (id) => admission.earlier(id) !== undefined,
    sessions: () => candidatesOf(store),
    publicUrl: () => publicUrl(hub),
    localUrl: () => boundUrl(hub),
    nextChange: () => hub.nextChange(),
    log: {
      info: (message) => hub.log.info(`${name}: ${message}`),
      warn: (message, error) => hub.log.warn(`${name}: ${message}`, error),
    },
    now: store.now,
    signal: hub.signal,
  };
}
