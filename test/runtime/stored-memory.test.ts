import fc from "fast-check";
import { expect, test } from "vitest";
import type { StoredMemory } from "../../src/runtime/contract.ts";
import { MemoryTree } from "../../src/runtime/memory.ts";
import { Tallies } from "../../src/runtime/stored-memory.ts";

const name = fc.constantFrom("a", "b", "7", "__proto__", "toJSON", "\u0000€\ud800");
const tally = fc.oneof(fc.boolean(), fc.integer(), fc.double({ min: -1, max: 1, noNaN: true }));
const other = fc.constantFrom(1e20, -(2 ** 53), 2n ** 70n, "text", null, { n: 1 });
/** An undefined value deletes the field. */
const write = fc.tuple(name, fc.oneof({ arbitrary: tally, weight: 6 }, other, fc.constant(undefined)));

function after(stored: StoredMemory | undefined, writes: Array<[string, unknown]>) {
  const memory = new MemoryTree(stored);
  for (const [field, value] of writes) value === undefined ? memory.delete(field) : memory.set(field, value);
  return memory;
}

function seenIn(stored: StoredMemory | undefined) {
  const memory = new MemoryTree(stored);
  return memory.getFieldNames().map((field) => [field, memory.get(field)]);
}

test("runs see and store the same, whether or not memory went through its text, and a failed one leaves no trace", () => {
  const runs = fc.array(fc.record({ writes: fc.array(write, { maxLength: 3 }), fails: fc.boolean() }));
  fc.assert(
    fc.property(runs, (runs) => {
      let direct: StoredMemory | undefined;
      let viaText: StoredMemory | undefined;
      const history: Array<[StoredMemory | undefined, StoredMemory | undefined]> = [];
      for (const { writes, fails } of runs) {
        const [ours, theirs] = [after(direct, writes).changes(), after(viaText, writes).changes()];
        if (!fails && theirs) [direct, viaText] = [ours, { text: theirs.text }];
        expect(seenIn(direct)).toEqual(seenIn(viaText));
        history.push([direct, viaText]);
      }
      // Read last, as a commit does that later runs have overtaken.
      for (const [ours, theirs] of history) expect(JSON.stringify(ours)).toBe(JSON.stringify(theirs));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("counters keep the stored format, and a write after the run has ended does not reach it", () => {
  const memory = after({ text: '{"v":1,"values":{"count":1}}' }, [["seen", true]]);
  const stored = memory.changes();
  memory.set("count", 2);
  expect(stored).toBeInstanceOf(Tallies);
  expect(stored?.text).toBe('{"v":1,"values":{"count":1,"seen":true}}');
  expect(new MemoryTree(stored).get("count")).toBe(1);
});

test("the size limit holds to the byte for counters", () => {
  const longest = -0.0000012345678901234567;
  fc.assert(
    fc.property(fc.array(fc.tuple(name, fc.oneof(tally, fc.constant(longest))), { minLength: 1 }), (writes) => {
      const memory = after(undefined, writes);
      const bytes = Buffer.byteLength(memory.changes()?.text as string);
      expect(memory.changes(bytes)).toBeDefined();
      expect(() => memory.changes(bytes - 1)).toThrow(`${bytes} bytes`);
    }),
    { seed: 1 },
  );
});
