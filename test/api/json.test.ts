import fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson, stringifyJson, toJson } from "../../src/api/json.ts";

test("long integers keep every digit, and look-alikes in strings stay text", () => {
  const text = '{"id":9223372036854775807,"list":[-12345678901234567890,1.5e+300],"note":"a:12345678901234567890"}';
  expect((parseJson(text) as any).id).toBe(9223372036854775807n);
  expect(stringifyJson(parseJson(text))).toBe(text);
});

test("a copy equals a trip through JSON text", () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => stringifyJson(toJson(value, "value")) === JSON.stringify(value)),
    { seed: 1 },
  );
  expect(toJson({ at: new Date(0), gone: undefined }, "value")).toStrictEqual({ at: "1970-01-01T00:00:00.000Z" });
  expect(Object.keys(toJson(JSON.parse('{"__proto__":1}'), "value") as object)).toEqual(["__proto__"]);
});

test("a copy shares nothing, takes a value that stands twice, and passes over inherited fields", () => {
  const twice = { n: -0, long: 7n };
  const copy: any = toJson({ a: twice, b: [twice] }, "value");
  expect(copy).toStrictEqual({ a: { n: 0, long: 7 }, b: [{ n: 0, long: 7 }] });
  expect(new Set([twice, copy.a, copy.b[0]]).size).toBe(3);

  Object.assign(Object.prototype, { addedByALibrary() {} });
  try {
    expect(Object.keys(toJson({ a: 1 }, "value") as object)).toEqual(["a"]);
  } finally {
    Reflect.deleteProperty(Object.prototype, "addedByALibrary");
  }
});

const cycle: any = {};
cycle.self = cycle;

test.each([
  [{ a: [1, () => {}] }, "value.a[1] cannot be written as JSON: it is a function"],
  [{ a: new Map() }, "value.a cannot be written as JSON: it is a Map"],
  [{ a: Number.NaN }, "value.a cannot be written as JSON: it is NaN"],
  [{ a: Promise.resolve() }, "Await it first"],
  [JSON.parse(`${"[".repeat(201)}${"]".repeat(201)}`), "it nests more than 200 levels"],
  [cycle, "value.self cannot be written as JSON: it contains itself"],
])("what JSON would mangle is refused with its path (%#)", (value, message) => {
  expect(() => toJson(value, "value")).toThrow(message);
});
