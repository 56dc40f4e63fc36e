import { expect, test } from "vitest";
import { runEmbedded } from "../../../src/engines/embedded/engine.ts";
import { loadAgent, outputOf } from "../../support/agent.ts";

const counting = outputOf((_, { shortTermMemory: memory }) => {
  memory.set("count", (memory.get("count") ?? 0) + 1);
  return memory.get("count");
});
const record = { origin: "in:1", key: "k", input: null };

test("gathered results leave together, with each key's last memory, and the last batch does not wait", async () => {
  const { runtime } = await loadAgent({}, { code: counting });
  let open = () => {};
  async function* input() {
    yield [record];
    await new Promise<void>((resolve) => {
      open = resolve;
    });
    for (let left = 3; left > 0; left--) yield await new Promise<any>((resolve) => setTimeout(resolve, 5, [record]));
  }
  const batches: any[] = [];
  for await (const batch of runEmbedded(runtime, input(), { haltOnFailure: true, gatherMs: 3_600_000 })) {
    batches.push(batch);
    open();
  }
  expect(batches.map(({ outputs }) => outputs)).toEqual([["1"], ["2", "3", "4"]]);
  expect([...batches[1].memories].map(([key, { text, expiresAt }]) => [key, { text, expiresAt }])).toEqual([
    ["k", { text: '{"v":1,"values":{"count":4}}' }],
  ]);
});

test("gathered results leave although the input has gone quiet", async () => {
  const { runtime } = await loadAgent({}, { code: counting });
  let open = () => {};
  async function* input() {
    for (;;) {
      const opened = new Promise<void>((resolve) => {
        open = resolve;
      });
      yield [record];
      await opened;
    }
  }
  const seen: string[] = [];
  for await (const { outputs } of runEmbedded(runtime, input(), { haltOnFailure: true, gatherMs: 100 })) {
    if (seen.push(...outputs) === 3) break;
    open();
  }
  expect(seen).toEqual(["1", "2", "3"]);
});
