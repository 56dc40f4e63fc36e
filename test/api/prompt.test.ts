import fc from "fast-check";
import { expect, test } from "vitest";
import { ChatMessage, Prompt } from "../../src/api/index.ts";

test("a text prompt is one user message", () => {
  const prompt = Prompt.fromText("About {topic}.");
  expect(prompt.formatString({ topic: "owls" })).toBe("About owls.");
  expect(prompt.formatMessages({ topic: "owls" })).toEqual([ChatMessage.user("About owls.")]);
});

test("messages keep their roles, and the template is not changed", () => {
  const prompt = Prompt.fromMessages([ChatMessage.system("Be {mood}."), { content: "{input}" }]);
  expect(prompt.formatString({ mood: "brief", input: { id: 2n ** 63n } })).toBe(
    'system: Be brief.\nuser: {"id":9223372036854775808}',
  );
  expect(prompt.formatString()).toBe("system: Be {mood}.\nuser: {input}");
});

test("unknown names and other braces stay, doubled ones too", () => {
  const prompt = Prompt.fromText('{"score": 1} {other} { a } {} {{}} {{b}} {{a}} {constructor}');
  expect(prompt.formatString({ a: "x" })).toBe('{"score": 1} {other} { a } {} {{}} {{b}} {x} {constructor}');
});

test("a value is put in literally, in one pass", () => {
  const value = fc.string({ unit: fc.constantFrom("{a}", "{b}", "$&", "$1", "\\", "{", "}", "é") });
  fc.assert(
    fc.property(value, value, (a, b) => Prompt.fromText("{a}|{b}").formatString({ a, b }) === `${a}|${b}`),
    { seed: 1 },
  );
});

test("a message refuses a role that no model has, and bare text", () => {
  expect(() => new ChatMessage({ role: "bot" as any })).toThrow("Use system, user, assistant, tool");
  expect(() => Prompt.fromMessages(["hi" as any])).toThrow("ChatMessage.user(text)");
});
