import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { chatModel, loadAgent } from "../../support/agent.ts";
import { pythonWithFlinkAgents } from "../../support/languages.ts";
import { modelServer } from "../../support/model-server.ts";

beforeAll(() => void vi.stubEnv("FLINK_AGENT_PYTHON", pythonWithFlinkAgents()));
afterAll(() => void vi.unstubAllEnvs());

const codeDirs = [fileURLToPath(new URL("fixtures", import.meta.url))];

test("an agent written for the flink-agents package runs unchanged", async () => {
  const server = await modelServer(({ body, last }: any) => {
    if (body.messages.at(-1).role === "tool") return '{"score": 4, "reasons": ["late"]}';
    return JSON.stringify(last).includes("Rate")
      ? { toolCalls: [{ name: "notify", arguments: { review: { id: 7, text: "t" } } }] }
      : "hello";
  });
  const agent = await loadAgent(
    {
      namespace: "review_agent:ReviewAgent",
      actions: [
        { name: "request", on: ["input"], config: { tone: "dry" } },
        { name: "respond", on: ["chat_response"] },
        { name: "finish", on: ["rated"] },
        { name: "plain", on: ["rated"] },
      ],
      tools: [{ name: "notify" }],
      prompts: [{ name: "rating", text: "Rate {text} in a {tone} tone" }],
      ...chatModel("openai", server.url, { tools: ["notify"] }),
    },
    { codeDirs, config: { "agent.max-retries": "7" } },
  );
  const journal: string[] = [];
  const expected = (reviews: number) => [
    { id: 7, score: 4, stars: "****", reviews, lookups: 1, greeting: "hello", notice: "7 mail", retries: 7 },
    "rated 4",
  ];
  expect(await agent.outputs({ id: 7, text: "slow" }, { journal })).toEqual(expected(1));
  const [first] = server.requests;
  expect(first.body.messages).toContainEqual({ role: "user", content: "Rate slow in a dry tone" });
  expect(first.body.tools[0].function.parameters).toMatchObject({
    properties: { review: { $ref: "#/$defs/Review" }, channel: { description: "Where to send it.", default: "mail" } },
    required: ["review"],
  });
  expect(await agent.outputs({ id: 7, text: "slow" }, { journal })).toEqual(expected(2));
  expect(server.requests).toHaveLength(3);
  expect(agent.metric("reviews")).toBe(2);
});
