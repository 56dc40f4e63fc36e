import { isJsonObject } from "../api/json.ts";
import { readDescriptor } from "./descriptors.ts";
import { readAction, readEvent, readPrompt, readSkills, readTool } from "./entries.ts";
import { type Entry, type EntryContext, SECTIONS, type Section, type SectionPlans } from "./entry.ts";
import { type Filled, fill, type Parameters } from "./fill.ts";
import { Budget, LIMITS } from "./limits.ts";
import type { Place } from "./place.ts";
import { documentSchema, IGNORED_SECTIONS } from "./schema.ts";
import { checkStructure } from "./structure.ts";
import { eventTypeOf } from "./triggers.ts";
import { quote } from "./wording.ts";

/** The entries of one agent, or the shared ones, by name and in the order written. */
export type Scope = { [S in Section]: Map<string, Entry<SectionPlans[S]>> };

export interface AgentDeclaration {
  place: Place;
  scope: Scope;
  /** Its actions in order: its own, and the names of shared ones. */
  actions: Map<string, Place>;
}

/** All that a set of documents declares. Nothing here has been checked against what another entry declares. */
export interface Declarations {
  agents: Map<string, AgentDeclaration>;
  shared: Scope;
  /** False if part of a document could not be read, so that a name which seems to be missing may not be. */
  complete: boolean;
}

const READERS: { [S in Section]: (entry: Place, context: EntryContext) => SectionPlans[S] | undefined } = {
  actions: readAction,
  events: readEvent,
  prompts: readPrompt,
  tools: readTool,
  skills: readSkills,
  chat_model_connections: (entry, context) => readDescriptor("chat_model_connections", entry, context),
  chat_model_setups: (entry, context) => readDescriptor("chat_model_setups", entry, context),
  embedding_model_connections: (entry, context) => readDescriptor("embedding_model_connections", entry, context),
  embedding_model_setups: (entry, context) => readDescriptor("embedding_model_setups", entry, context),
  vector_stores: (entry, context) => readDescriptor("vector_stores", entry, context),
  mcp_servers: (entry, context) => readDescriptor("mcp_servers", entry, context),
};

export const SECTION_NAMES = Object.keys(SECTIONS) as Section[];

function emptyScope(): Scope {
  return Object.fromEntries(SECTION_NAMES.map((section) => [section, new Map()])) as Scope;
}

/** Checks each document by itself, and that no two declare the same name. */
export function declare(documents: Place[], parameters: Parameters): Declarations {
  const declarations: Declarations = { agents: new Map(), shared: emptyScope(), complete: true };
  const budget = new Budget();
  for (const place of documents) {
    if (place.at("name").given && !place.at("agents").given) {
      const cause = "This reads like one agent, but a document holds a list of them.";
      place
        .at("name")
        .onKey()
        .error("unknown-field", cause, 'Move it under "agents:" as an item; its module is its "namespace".');
      declarations.complete = false;
      continue;
    }
    const document = fill(place, parameters, budget);
    if (!document) return { ...declarations, complete: false };
    checkStructure(documentSchema, document.root, document.failed);
    if (!isJsonObject(document.root.value)) declarations.complete = false;
    readScope(document.root, declarations.shared, { document });
    for (const agent of document.root.at("agents").items().slice(0, LIMITS.agents)) {
      readAgent(agent, document, declarations.agents);
    }
  }
  return declarations;
}

function readAgent(place: Place, document: Filled, agents: Declarations["agents"]): void {
  const scope = emptyScope();
  const namespace = place.at("namespace");
  // One that is too long has been reported, and would be copied into every function.
  const tooLong = (namespace.text?.length ?? 0) > LIMITS.namespaceLength;
  readScope(place, scope, { document, namespace: tooLong ? namespace.with("") : namespace });
  const actions = new Map<string, Place>();
  for (const item of place.at("actions").items()) {
    const name = item.text ?? item.at("name").text;
    if (!name || document.failed(item)) continue;
    const earlier = actions.get(name);
    // Two of its own have been reported already.
    if (earlier && (item.text || earlier.text)) duplicate("action", name, item, earlier);
    else if (!earlier) actions.set(name, item);
  }
  const name = place.at("name").text;
  const earlier = name ? agents.get(name) : undefined;
  if (name && earlier) duplicate("agent", name, place, earlier.place);
  else if (name && agents.size < LIMITS.agents) agents.set(name, { place, scope, actions });
  else if (name) place.error("limit-exceeded", `There are more than ${LIMITS.agents} agents.`, "Load fewer together.");
}

function readScope(place: Place, scope: Scope, context: Omit<EntryContext, "links">): void {
  for (const section of SECTION_NAMES) readSection(place.at(section), section, scope, context);
  for (const section of IGNORED_SECTIONS.map((name) => place.at(name))) {
    if (!section.items().length) continue;
    const cause = `${section.key} is a section of Flink Agents that does not run here.`;
    section.onKey().warn("not-supported", cause, "Remove it; an action that uses one of its entries will fail.");
  }
}

function readSection<S extends Section>(
  list: Place,
  section: S,
  scope: Scope,
  context: Omit<EntryContext, "links">,
): void {
  const entries: Map<string, Entry<SectionPlans[S]>> = scope[section];
  for (const place of list.items()) {
    if (!isJsonObject(place.value)) continue;
    if (entries.size >= LIMITS.entries) {
      place.error("limit-exceeded", `There are more than ${LIMITS.entries} ${section}.`, "Declare fewer.");
      return;
    }
    const links: EntryContext["links"] = [];
    const plan = READERS[section](place, { ...context, links });
    const written = place.at("name").text;
    if (!written) continue;
    const name = section === "events" ? eventTypeOf(written) : written;
    const earlier = entries.get(name);
    if (earlier) duplicate(`${context.namespace ? "" : "shared "}${SECTIONS[section]}`, name, place, earlier.place);
    else entries.set(name, { place, plan, links });
  }
}

function duplicate(noun: string, name: string, second: Place, first: Place): void {
  const nameOf = (entry: Place): Place => (entry.text === undefined ? entry.at("name") : entry);
  const cause = `The ${noun} ${quote(name)} is declared twice; the first is at ${nameOf(first).describe()}.`;
  nameOf(second).error("duplicate-name", cause, "Rename or remove one.");
}

export function declaresAgent(document: Place, name: string): boolean {
  return document
    .at("agents")
    .items()
    .some((agent) => agent.at("name").text === name);
}
