import { afterEach, expect, test, vi } from "vitest";
import { MemoryTree } from "../../src/runtime/memory.ts";
import { loadAgent, outputOf } from "../support/agent.ts";

afterEach(() => vi.useRealTimers());

test("short-term memory outlives a run and is private to its key; sensory memory does not", async () => {
  const code = outputOf((_, ctx) =>
    [ctx.shortTermMemory, ctx.sensoryMemory].map((memory) => {
      memory.set("a.count", (memory.get("a.count") ?? 0) + 1);
      return memory.get("a.count");
    }),
  );
  const agent = await loadAgent({}, { code });
  await agent.outputs();
  expect(await agent.outputs()).toEqual([[2, 1]]);
  expect(await agent.outputs("", { key: "other" })).toEqual([[1, 1]]);
});

test("paths, copies and deletion", () => {
  const memory = new MemoryTree({ text: '{"v":1,"values":{"list":[1],"user":{"id":12345678901234567890}}}' });
  memory.get<number[]>("list")?.push(2);
  expect([memory.get("list"), memory.get("user.id"), memory.get("constructor")]).toEqual([
    [1],
    12345678901234567890n,
    undefined,
  ]);
  expect([memory.getFieldNames(), memory.getFieldNames("user"), memory.isExist("user.name")]).toEqual([
    ["list", "user"],
    ["id"],
    false,
  ]);
  expect(memory.changes()).toBeUndefined();
  expect(() => memory.set("list.x", 1)).toThrow("list is not an object");
  memory.set("__proto__.polluted", true);
  expect(({} as any).polluted).toBeUndefined();
  for (const name of memory.getFieldNames()) memory.delete(name);
  expect(memory.changes()).toEqual({ text: "" });
  expect(() => new MemoryTree({ text: '{"v":2}' }).get("a")).toThrow("from a newer release");
});

test("each top-level field expires by its own last write", () => {
  vi.useFakeTimers({ now: 1000 });
  const first = new MemoryTree({ text: '{"v":1,"values":{"old":1}}' }, 100);
  first.set("a.x", 1);
  vi.setSystemTime(1060);
  first.set("b", 2);
  const stored = first.changes();
  expect(stored).toEqual({
    text: '{"v":1,"values":{"old":1,"a":{"x":1},"b":2},"written":{"old":1000,"a":1000,"b":1060}}',
    expiresAt: 1160,
  });
  vi.setSystemTime(1100);
  expect(new MemoryTree(stored, 100).getFieldNames()).toEqual(["b"]);
  expect(new MemoryTree(stored, 0).getFieldNames()).toEqual(["old", "a", "b"]);
  vi.setSystemTime(1160);
  const last = new MemoryTree(stored, 100);
  expect([last.get("b"), last.changes()]).toEqual([undefined, { text: "" }]);
});

test("the time to live comes from the agent's options", async () => {
  vi.useFakeTimers({ now: 5000, toFake: ["Date"] });
  const code = outputOf((input, ctx) => ctx.shortTermMemory.set("a", input));
  const agent = await loadAgent({}, { code, config: { "agent.short-term-memory.state-ttl.ms": "250" } });
  expect((await agent.run()).memory.expiresAt).toBe(5250);
});

test("a run that would outgrow the limit fails, and leaves memory as it was", async () => {
  const code = outputOf((input, { shortTermMemory: memory }) => {
    memory.set("text", (memory.get("text") ?? "") + input);
    return memory.get("text");
  });
  const agent = await loadAgent({}, { code, config: { "agent.max-memory-bytes": "100" } });
  await agent.outputs("a");
  expect(await agent.cause("€".repeat(30))).toMatch(/past the limit of 100.*agent.max-memory-bytes/);
  expect(await agent.outputs("b")).toEqual(["ab"]);
});
