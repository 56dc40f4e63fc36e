import { isJsonObject, textOf } from "../api/json.ts";
import { type AgentOptions, agentOptionsSchema } from "./options.ts";
import type { Place } from "./place.ts";
import { checkStructure } from "./structure.ts";
import { closest, didYouMean } from "./suggest.ts";
import { quote } from "./wording.ts";

const PREFIX = "agent.";

/** Options by their dotted names, whether they were written flat or nested. */
export function flattenOptions(place: Place, prefix = "", found = new Map<string, Place>()): Map<string, Place> {
  for (const field of place.fields()) {
    const name = prefix + field.key;
    const earlier = found.get(name);
    if (isJsonObject(field.value)) flattenOptions(field, `${name}.`, found);
    else if (earlier && name.startsWith(PREFIX)) {
      const cause = `The option ${quote(name)} is given twice; the other is at ${earlier.describe()}.`;
      field.onKey().error("duplicate-key", cause, "Remove one.");
    } else if (field.given) found.set(name, field);
  }
  return found;
}

/** The `agent.*` options as text, and the ones that we read, typed. */
export function checkAgentOptions(
  given: ReadonlyMap<string, Place>,
): { config: Record<string, string>; options: AgentOptions } | undefined {
  const known = new Map(Object.entries(agentOptionsSchema.shape));
  const config: Record<string, string> = {};
  for (const [name, place] of [...given].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const schema = known.get(name);
    if (schema) checkStructure(schema, place.with(textOf(place.value)));
    else if (!place.report.isFull("warning")) warnIfMisspelt(name, place, [...known.keys()]);
    if (name.startsWith(PREFIX)) config[name] = textOf(place.value);
  }
  const options = agentOptionsSchema.safeParse(config).data;
  return options && { config, options };
}

function warnIfMisspelt(name: string, place: Place, known: string[]): void {
  const likely = name.startsWith(PREFIX) ? closest(name, known) : known.find((option) => option === PREFIX + name);
  if (likely) place.onKey().warn("misspelt-option", `The runtime has no option ${quote(name)}.`, didYouMean(likely));
}
