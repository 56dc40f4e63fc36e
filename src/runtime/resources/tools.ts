import { messageOf, UserError, within } from "../../api/errors.ts";
import { isJsonObject, type Json, type JsonObject, type Payload, toJson } from "../../api/json.ts";
import { describeIssues, isZod, toJsonSchema } from "../../api/schema.ts";
import type { ToolContext, ToolDefinition, ToolMetadata } from "../../api/tool.ts";
import type { InjectedArg, ToolPlan } from "../../document/plan.ts";
import type { ActionContext } from "../context.ts";
import { compileSchema } from "../json-schema.ts";
import type { Services } from "../loaded-agent.ts";
import { derive, LiveSettings } from "../settings.ts";
import { placeOf } from "../source-place.ts";
import { unreachable } from "./providers.ts";

/** A tool that we run, of whatever type. */
export interface LoadedTool {
  metadata: ToolMetadata;
  injectedArgs: Record<string, InjectedArg>;
  /** Checks the arguments first. */
  execute(args: JsonObject, context: ToolContext): Promise<unknown>;
}

/** A tool by name. One that an MCP server supplies is found only when it is called. */
export interface ToolTarget {
  name: string;
  injectedArgs?: Record<string, InjectedArg>;
  find(): LoadedTool | Promise<LoadedTool>;
}

export type ToolOutcome = { result: Json } | { error: string };

/** Thrown by `ToolTarget.find`. Its message is written for a model. */
export class UnknownTool extends UserError {
  constructor(name: string, known: string[]) {
    super(`Tool \`${name}\` does not exist. The tools are: ${known.join(", ") || "none"}.`);
  }
}

export function loadTool(
  plan: ToolPlan & { kind: "function" | "remote_function" },
  services: Services,
): Promise<LoadedTool> {
  return within(`Tool ${plan.name}`, async () => {
    const definition = plan.kind === "function" ? await ownTool(plan, services) : await remoteTool(plan, services);
    return fromDefinition(plan, definition);
  });
}

async function ownTool(
  { function: ref, parameterTypes }: ToolPlan & { kind: "function" },
  { modules, hosts }: Services,
): Promise<ToolDefinition> {
  const value = (await hosts.tool(ref, parameterTypes)) ?? (await modules.resolve(ref));
  if (typeof value === "function") return { description: "", execute: value as ToolDefinition["execute"] };
  if (typeof (value as ToolDefinition).execute === "function") return value as ToolDefinition;
  throw new UserError(`${ref.export.join(".")} is not a tool. Export a function, or the result of tool().`);
}

async function remoteTool(
  { settings }: ToolPlan & { kind: "remote_function" },
  services: Services,
): Promise<ToolDefinition> {
  if (services.recording) return { description: "", execute: unreachable };
  const post = derive(
    [new LiveSettings(settings, services.secrets)],
    (await import("../../integrations/remote-tool.ts")).remoteTool,
  );
  post();
  return { description: "", execute: (args, context) => post()(args, context) };
}

/** What the document says of a tool replaces what its code says. */
export async function fromDefinition(
  plan: Pick<ToolPlan, "name" | "description" | "parameters"> & Partial<Pick<ToolPlan, "injectedArgs">>,
  definition: ToolDefinition,
): Promise<LoadedTool> {
  const { name, injectedArgs = {} } = plan;
  const declared = plan.parameters ?? definition.parameters;
  const schema: JsonObject = { type: "object", properties: {}, ...toJsonSchema(declared ?? {}) };
  if (schema.type !== "object") throw new UserError("Its parameters must describe an object, as z.object() does.");
  const parameters = hide(schema, Object.keys(injectedArgs));
  const check = declared && !isZod(declared) ? await compileSchema(parameters) : undefined;
  const zod = isZod(definition.parameters) ? definition.parameters : undefined;
  return {
    metadata: { name, description: plan.description ?? definition.description ?? "", parameters },
    injectedArgs,
    async execute(args, context) {
      const parsed = await zod?.safeParseAsync(args);
      const problem =
        check?.(without(args, Object.keys(injectedArgs))) ?? (parsed?.error && describeIssues(parsed.error));
      if (problem) throw new UserError(`Invalid arguments: ${problem}.`);
      // Injected arguments reach the tool even when its schema leaves them out.
      const injected = Object.fromEntries(Object.keys(injectedArgs).map((field) => [field, args[field]]));
      return definition.execute(parsed ? { ...injected, ...(parsed.data as object) } : args, context);
    },
  };
}

function without(object: JsonObject, names: string[]): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
}

function hide(schema: JsonObject, names: string[]): JsonObject {
  const { properties, required } = schema;
  return {
    ...schema,
    ...(isJsonObject(properties) && { properties: without(properties, names) }),
    ...(Array.isArray(required) && { required: required.filter((name) => !names.includes(name as string)) }),
  };
}

function withInjected({ injectedArgs = {} }: ToolTarget, given: unknown, ctx: ActionContext): JsonObject {
  const args = toJson(given, "arguments");
  if (!isJsonObject(args)) throw new UserError("A tool's arguments must be an object.");
  for (const [name, { source, key }] of Object.entries(injectedArgs)) {
    const memory = source === "sensory_memory" ? ctx.sensoryMemory : ctx.shortTermMemory;
    const value = source === "config" ? (ctx.config[key] ?? ctx.config[`agent.${key}`]) : memory.get(key);
    if (value === undefined)
      throw new UserError(`Its argument ${name} comes from ${key} in ${source}, which is not set. Set it first.`);
    args[name] = value;
  }
  return args;
}

/** Runs tools through the journal, and measures them. */
export class ToolRunner {
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  /** For an action. A failure throws and is not journalled, so that a retry calls the tool again. */
  async call(target: ToolTarget, given: unknown, ctx: ActionContext): Promise<Payload> {
    try {
      const request = withInjected(target, given, ctx);
      return await ctx.calls.make(
        { kind: "tool", name: target.name, request, summary: (result) => this.#summary(request, result) },
        (context) => this.#execute(target, request, context),
      );
    } catch (error) {
      throw new UserError(`Tool ${target.name} failed${placeOf(error, this.#services.codeDirs)}: ${messageOf(error)}`);
    }
  }

  /** For a model. A failure is an answer like any other, and is journalled so that a replay takes the same turns. */
  async attempt(target: ToolTarget, given: unknown, ctx: ActionContext): Promise<ToolOutcome> {
    const { name } = target;
    const request = await within(`Tool ${name}`, () => withInjected(target, given, ctx));
    const summary = (outcome: ToolOutcome): string =>
      this.#summary(request, "error" in outcome ? outcome : outcome.result);
    return ctx.calls.make<ToolOutcome>(
      { kind: "tool", name, request, setup: "for a model", summary },
      async (context) => {
        try {
          return { result: await this.#execute(target, request, context) };
        } catch (error) {
          ctx.signal.throwIfAborted();
          const { secrets, codeDirs } = this.#services;
          ctx.logger.warn(`Tool ${name} failed${placeOf(error, codeDirs)}, and the model is told: ${messageOf(error)}`);
          const text =
            error instanceof UnknownTool ? error.message : `Tool \`${name}\` execute failed. ${messageOf(error)}`;
          return { error: secrets.redact(text) };
        }
      },
    );
  }

  async #execute(target: ToolTarget, args: JsonObject, context: ToolContext): Promise<Json> {
    const { metrics } = this.#services;
    // Found first, so that a name which a model made up never becomes a metric.
    const tool = await target.find();
    const started = performance.now();
    try {
      return toJson(await tool.execute(structuredClone(args), context), "result");
    } catch (error) {
      metrics.counter("tool_failures", ["tool", target.name]).inc();
      throw error;
    } finally {
      metrics.timer("tool", ["tool", target.name]).observe(performance.now() - started);
    }
  }

  #summary(args: Json, result: unknown): string {
    return [args, result].map((value) => this.#services.secrets.brief(value)).join(" → ");
  }
}
