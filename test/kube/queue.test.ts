import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { WorkQueue } from "../../src/kube/queue.ts";

beforeEach(() => {
  vi.useFakeTimers();
});
afterEach(() => {
  vi.useRealTimers();
});

function queueOf(work, concurrency = 2) {
  const started: string[] = [];
  const errors: string[] = [];
  const record = (key) => {
    started.push(key);
    return work(key);
  };
  const queue = new WorkQueue({ concurrency, work: record, onError: (key) => errors.push(key) });
  queue.resume();
  return { queue, started, errors };
}

const taking = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

test("a key that is added while it is worked on gets one more turn, afterwards", async () => {
  const { queue, started } = queueOf(() => taking(100));
  for (const key of "aaaa") queue.add(key);
  await vi.advanceTimersByTimeAsync(99);
  expect(started).toEqual(["a"]);
  await vi.runAllTimersAsync();
  expect(started).toEqual(["a", "a"]);
});

test("no more run at once than allowed, and one that hangs holds up no other", async () => {
  const { queue, started } = queueOf((key) => (key === "a" ? new Promise(() => {}) : taking(100)));
  for (const key of "abcd") queue.add(key);
  await vi.advanceTimersByTimeAsync(99);
  expect([started, queue.depth]).toEqual([["a", "b"], 2]);
  await vi.runAllTimersAsync();
  expect(started).toEqual([..."abcd"]);
});

test("failures are retried ever more slowly up to a limit, and a success starts afresh", async () => {
  const times: number[] = [];
  const { queue, errors } = queueOf(async () => {
    if (times.push(Date.now()) === 10) return 1;
    if (times.length < 12) throw new Error("no");
  });
  queue.add("a");
  await vi.runAllTimersAsync();
  const waits = times.slice(1).map((time, index) => time - times[index]);
  expect(errors).toHaveLength(10);
  expect(waits[5]).toBeGreaterThan(waits[0] * 16);
  expect(Math.max(...waits)).toBeLessThanOrEqual(30_000);
  expect(waits[10]).toBeLessThanOrEqual(500);
});

test("a pause lets the work in hand finish and keeps the rest for later", async () => {
  let finished = 0;
  const { queue, started } = queueOf(() => taking(100).then(() => void finished++), 1);
  for (const key of "ab") queue.add(key);
  const paused = queue.pause().then(() => finished);
  await vi.runAllTimersAsync();
  expect([await paused, started]).toEqual([1, ["a"]]);
  queue.resume();
  await vi.runAllTimersAsync();
  expect(started).toEqual(["a", "b"]);
});
