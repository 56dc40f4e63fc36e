import { declare } from "./declarations.ts";
import type { Checked } from "./diagnostic.ts";
import { link } from "./link.ts";
import { originOf, Place } from "./place.ts";
import type { Parameter } from "./placeholders.ts";
import type { AgentPlan } from "./plan.ts";
import { Report } from "./report.ts";
import { choose, didYouMean } from "./suggest.ts";
import { listOf, quote } from "./wording.ts";
import { parseYaml } from "./yaml.ts";

/** Each parameter's value, with the place that set it. */
export type ParameterPlaces = ReadonlyMap<string, Place>;

/** One agent's plan from documents given as YAML text or as plain objects. */
export function compileAgent(
  documents: Array<string | object>,
  { agent, parameters = {} }: { agent?: string; parameters?: Record<string, Parameter> } = {},
): Checked<AgentPlan> {
  const report = new Report();
  const places = documents.map((document, index) =>
    typeof document === "string"
      ? parseYaml(document, originOf(`document ${index + 1}`), report)
      : [new Place(report, document)],
  );
  const given = new Place(report, parameters, ["parameters"]).fields();
  const plans = compileDocuments(places, new Map(given.map((place) => [place.key, place])));
  return report.finish(plans && chooseAgent(plans, new Place(report, agent), "the agent option"));
}

/**
 * The plans of all the agents in a set of texts' documents. A text that could not be read is `undefined`: the others
 * are still checked, but not for what they refer to, which it may have declared.
 */
export function compileDocuments(
  texts: Array<Place[] | undefined>,
  parameters: ParameterPlaces,
): AgentPlan[] | undefined {
  const values = new Map([...parameters].map(([name, { value }]) => [name, value as Parameter]));
  const used = new Set<string>();
  const declarations = declare(
    texts.flatMap((documents) => documents ?? []),
    { values, used },
  );
  if (!declarations.complete || texts.includes(undefined)) return undefined;
  for (const [name, place] of parameters) {
    if (/\$\{(env|secret):/.test(place.text ?? "")) {
      const cause = "A parameter's value is used as it is, so this reference will not be resolved.";
      place.warn("unresolved-reference", cause, "Write the reference in the document itself.");
    }
    if (used.has(name)) continue;
    const likely = place.report.closest(name, used);
    const fix = likely ? didYouMean(likely) : "Remove it, or write ${name} where it should apply.";
    place.onKey().warn("unused-parameter", `No document uses the parameter ${quote(name)}.`, fix);
  }
  return link(declarations);
}

/** The agent that `choice` names, or the only one. `how` tells a user where to name one. */
export function chooseAgent(plans: AgentPlan[], choice: Place, how: string): AgentPlan | undefined {
  const names = plans.map(({ name }) => name);
  if (plans.length === 0) {
    // An error may well be the reason.
    if (choice.report.hasErrors) return undefined;
    return choice.error("no-agent", "No document declares an agent.", "Add one under agents.");
  }
  if (choice.text !== undefined) {
    const plan = plans.find(({ name }) => name === choice.text);
    return (
      plan ?? choice.error("unknown-agent", `No agent is called ${quote(choice.text)}.`, choose(choice.text, names))
    );
  }
  if (plans.length === 1) return plans[0];
  const cause = `There are ${plans.length} agents: ${listOf(names.map(quote), "and")}.`;
  return choice.error("ambiguous-agent", cause, `Choose one with ${how}.`);
}
