import { expect, test } from "vitest";
import { listOf, map, memorySize } from "../../src/flink/option-formats.ts";

test.each([
  ["a:1, b:2,", { a: "1", b: "2" }],
  [`url:'http://x,y',q:"say ""hi""",empty:`, { url: "http://x,y", q: 'say "hi"', empty: "" }],
  ["{a: 1.0, b: 'no'}", { a: "1.0", b: "no" }],
  [
    { a: 1, b: true },
    { a: "1", b: "true" },
  ],
  ["", {}],
  ["url:http://x", undefined],
  ["a:'open", undefined],
  [{ a: ["list"] }, undefined],
])("the map %j reads as %j", (written, expected) => {
  expect(map.read(written)).toEqual(expected);
});

test.each([["a:1,b:'x;y';c:3"], ["[{a: 1, b: x;y}, {c: 3}]"], [["a:1,b:x;y", { c: 3 }]]])(
  "%j is a list of two maps",
  (written) => {
    expect(listOf(map, "").read(written)).toEqual([{ a: "1", b: "x;y" }, { c: "3" }]);
  },
);

test.each([
  [1024, 1024],
  ["2k", 2048],
  [" 3 MB ", 3 * 2 ** 20],
  ["1 gibibytes", 2 ** 30],
  ["1.5g", undefined],
  ["1Gi", undefined],
  ["-1m", undefined],
])("the memory size %j is %j bytes", (written, bytes) => {
  expect(memorySize.read(written)).toBe(bytes);
});
