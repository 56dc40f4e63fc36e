import { z } from "zod";

const whole = (least: number, fallback: number) =>
  z
    .preprocess((value) => (typeof value === "string" && value.trim() ? Number(value) : value), z.int().min(least))
    .default(fallback);

/** The options under `agent.*` that we read. Any other key there is the agent's own, and reaches it as `ctx.config`. */
export const agentOptionsSchema = z.object({
  "agent.max-in-flight": whole(1, 1000).describe("Unfinished inputs that one subtask holds before it pushes back."),
  "agent.error-handling-strategy": z
    .preprocess(
      (value) => (typeof value === "string" ? value.toLowerCase() : value),
      z.enum(["fail", "retry", "ignore"]),
    )
    .default("fail")
    .describe("What follows a failed run."),
  "agent.max-retries": whole(0, 3).describe("Further attempts at a failed run, under `retry`."),
  "agent.retry-wait-interval": z.coerce
    .number()
    .min(0)
    .default(1)
    .describe("Seconds before the first further attempt. The wait doubles each time."),
  "agent.max-events-per-run": whole(1, 10_000).describe("Events that one input may cause."),
  "agent.max-tool-rounds": whole(1, 10).describe("Times that a model may ask for tools within one chat request."),
});

export type AgentOptions = z.output<typeof agentOptionsSchema>;
