import { expect, it } from "vitest";
import { compileCondition } from "../../src/document/condition.ts";

const event = {
  id: "e-1",
  type: "_input_event",
  attributes: {
    type: "refund",
    ready: true,
    nothing: null,
    input: { id: 9007199254740993n, count: 4, price: 2.5, tags: ["rush"], note: "type has(x)", constructor: "c" },
  },
};

it.each([
  ["type == EventType.InputEvent && input.count > 3", true],
  ["type == EventType.ChatResponseEvent", false],
  ["type.startsWith('_input') && attributes.type == 'refund'", true],
  ["id == 'e-1'", true],
  ["(ready)", true],
  ["!ready", false],
  ["input.count == 4 && input.count == 4.0 && input.count % 2 == 0", true],
  ["input.count * input.price == 10 && input.price + 1 > 3", true],
  ["input.id == 9007199254740993", true],
  ["input.id == 9007199254740992", false],
  ["'rush' in input.tags && input.tags.exists(tag, tag == 'rush')", true],
  ["input.note == 'type has(x)' && input.constructor == \"c\"", true],
  ["type(input.note) == string", true],
  ["has(ready) && has(input.count) && has(attributes.input.price) && has(nothing)", true],
  ["!has(gone) && !has(gone.deep.er) && !has(attributes.gone.deep) && !has(count) && !has(toString)", true],
  ["gone.deep > 1", false],
  ["!(gone > 1)", false],
  ["ready || gone.deep > 1", true],
  ["(input.count)", false],
])("evaluates %s as %s", (expression, expected) => {
  expect(compileCondition(expression)(event)).toBe(expected);
});

it("lets an attribute called id win over the event's", () => {
  expect(compileCondition("id == 7")({ ...event, attributes: { id: 7 } })).toBe(true);
});

it.each([
  ["score >", /Unexpected/],
  ["1 + (2)", /gives int/],
  ["type == 3", /overload/],
  ["launch(score)", /launch/],
  ["type == EventType.ChatResponsEvent", /Did you mean "EventType.ChatResponseEvent"/],
  [`${"(".repeat(1000)}a${")".repeat(1000)}`, /maxDepth/],
  [`a == "${"x".repeat(5000)}"`, /longer than/],
])("refuses condition %#", (expression, message) => {
  expect(() => compileCondition(expression)).toThrow(message);
});
