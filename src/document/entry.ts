import type { Filled } from "./fill.ts";
import type { Place } from "./place.ts";
import type { ActionPlan, DescriptorPlan, EventSchemaPlan, PromptPlan, SkillsPlan, ToolPlan } from "./plan.ts";
import { DESCRIPTOR_SECTIONS, type DescriptorSection } from "./providers.ts";

/** What an entry of each section becomes. */
export type SectionPlans = Record<DescriptorSection, DescriptorPlan> & {
  actions: ActionPlan;
  events: EventSchemaPlan;
  prompts: PromptPlan;
  tools: ToolPlan;
  skills: SkillsPlan;
};

export type Section = keyof SectionPlans;

/** What messages call one entry of each section. */
export const SECTIONS: Record<Section, string> = {
  actions: "action",
  events: "event",
  prompts: "prompt",
  tools: "tool",
  ...DESCRIPTOR_SECTIONS,
  skills: "skills source",
};

/** A name that must be declared in some section. */
export interface Link {
  place: Place;
  section: Section;
}

/** What the reader of one entry is given. */
export interface EntryContext {
  document: Filled;
  /** The agent's `namespace` field. Absent for a shared entry. */
  namespace?: Place;
  /** The reader adds the names that the entry refers to. */
  links: Link[];
}

/** An entry with an error keeps its name, so that what refers to it is not blamed too. It may lack its plan. */
export interface Entry<T> {
  place: Place;
  plan: T | undefined;
  links: Link[];
}
