import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { agentOptionsSchema } from "../../src/document/options.ts";
import { TokenBudget } from "../../src/engines/token-budget.ts";

const HOUR = 3_600_000;

beforeEach(() => void vi.useFakeTimers({ now: 5 * HOUR }));
afterEach(() => void vi.useRealTimers());

/** A thousand runs that all want to start at once, and each use 10 tokens in a second. */
function crowd(limit: number) {
  const state = { tokens: 0, done: 0, warnings: [] as string[] };
  const budget = new TokenBudget({
    options: agentOptionsSchema.parse({ "agent.token-budget": limit, "agent.token-budget-period": 3600 }),
    metrics: () => [{ name: "model_prompt_tokens", value: state.tokens }],
    logger: { warn: (message) => state.warnings.push(message) } as any,
  });
  for (let run = 0; run < 1000; run++) {
    void budget.begin().then(async () => {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      state.tokens += 10;
      state.done++;
      budget.end();
    });
  }
  return { budget, state };
}

test("a crowd of runs passes the budget by less than one run, says so once, and goes on in the next period", async () => {
  const { budget, state } = crowd(2005);
  budget.learn(undefined, 1);
  await vi.advanceTimersByTimeAsync(HOUR - 1);
  expect(state).toEqual({ tokens: 2010, done: 201, warnings: [expect.stringContaining("until 1970-01-01T06:00:00")] });
  expect(budget.resumesAt).toBe(6 * HOUR);

  await vi.advanceTimersByTimeAsync(1);
  expect(budget.resumesAt).toBe(0);
  await vi.advanceTimersByTimeAsync(4 * HOUR);
  expect(state.done).toBe(1000);
});

test("a subtask takes only its share of what is left until it hears from the others again", async () => {
  const { budget, state } = crowd(1000);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(state.done).toBe(0);

  budget.learn({ endsAt: 6 * HOUR, tokens: 600 }, 4);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([state.tokens, budget.resumesAt]).toEqual([100, 0]);

  budget.learn({ endsAt: 6 * HOUR, tokens: 900 }, 4);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([state.tokens, budget.resumesAt]).toEqual([100, 6 * HOUR]);
});

test("what was spent in an earlier period does not count", () => {
  const { budget } = crowd(1000);
  budget.learn({ endsAt: 5 * HOUR, tokens: 5000 }, 1);
  expect(budget.spent).toEqual({ endsAt: 6 * HOUR, tokens: 0 });
});
