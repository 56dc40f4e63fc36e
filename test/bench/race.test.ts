import { expect, test } from "vitest";
import { measure } from "../../bench/measure.ts";
import { race } from "../../bench/race.ts";
import { folderWith } from "../support/cli.ts";

const giving =
  (output: string, rates = [1]) =>
  async () => ({ recordsPerSecond: rates.shift() ?? 1, cpuMicrosPerRecord: 2, peakMiB: 3, output });

test("entrants run in turn, and each gets its median", async () => {
  const shared = [10, 1, 90, 2, 20, 9];
  const { a, b } = await race({ a: [giving("x", shared), "in"], b: [giving("x", shared), "in"] }, { repeats: 3 });
  expect([a, b]).toMatchObject([
    { rates: [10, 90, 20], recordsPerSecond: 20 },
    { rates: [1, 2, 9], recordsPerSecond: 2 },
  ]);
});

test("an output that differs from a rival's or the referee's ends the race", async () => {
  await expect(race({ a: [giving("x"), "in"], b: [giving("y"), "in"] }, { repeats: 1 })).rejects.toThrow("b gave y");
  await expect(race({ a: [giving("x"), "in"] }, { repeats: 1, referee: giving("y") })).rejects.toThrow("a gave x");
});

test("outputs are equal in any order and over any files, but not with a line changed, lost or repeated", async () => {
  const digest = async (files: Record<string, string>) =>
    (await measure({ pids: [], done: Promise.resolve(), output: folderWith(files) })).output;
  const whole = await digest({ a: "1\n2\n3\n" });
  expect(await digest({ a: "3\n", b: "2\n1\n" })).toBe(whole);
  for (const a of ["1\n2\n4\n", "1\n2\n", "1\n2\n2\n"]) expect(await digest({ a })).not.toBe(whole);
});
