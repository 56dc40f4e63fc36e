import { expect, test } from "vitest";
import { Gate } from "../../src/runtime/resources/gate.ts";
import { Slots } from "../../src/runtime/resources/limits.ts";

const signal = new AbortController().signal;

/** A gate whose clock moves only when it sleeps. */
function gateWith(options: object) {
  let now = 0;
  const clock = {
    now: () => now,
    sleep: async (milliseconds: number) => {
      now += milliseconds;
    },
  };
  return { gate: new Gate(options as any, "openai", clock), seconds: () => now / 1000 };
}

async function waitsAfter(fault: object, options = {}) {
  const waits: number[] = [];
  const send = () => Promise.reject(Object.assign(new Error("no"), fault));
  await expect(gateWith(options).gate.pass({ signal, send, onRetry: (wait) => waits.push(wait) })).rejects.toThrow(
    "no",
  );
  return waits;
}

test("Retry-After is honoured, as seconds or as a date", async () => {
  const after = (value: string) =>
    waitsAfter({ status: 429, headers: new Headers({ "retry-after": value }) }, { max_retries: 1 });
  expect(await after("120")).toEqual([120]);
  expect((await after(new Date(Date.now() + 86_400_000).toUTCString()))[0] / 3600).toBeCloseTo(24, 0);
  expect(await after(new Date(0).toUTCString())).toEqual([0]);
});

test("without it the wait doubles", async () => {
  const waits = await waitsAfter({ cause: { code: "ECONNRESET" } });
  expect(waits.map((wait) => 2 ** Math.ceil(Math.log2(wait)))).toEqual([0.5, 1, 2]);
});

test.each([{ status: 401 }, { status: 429, code: "insufficient_quota" }, {}])(
  "%o is not tried again",
  async (fault) => {
    expect(await waitsAfter(fault)).toEqual([]);
  },
);

test("no minute holds more requests than the limit", async () => {
  const { gate, seconds } = gateWith({ requests_per_minute: 2 });
  const times = [];
  for (let call = 0; call < 5; call++) times.push(await gate.pass({ signal, send: async () => seconds() }));
  expect(times).toEqual([0, 0, 60, 60, 120]);
});

test("tokens count as the provider reports them, and a call larger than the limit goes alone", async () => {
  const { gate, seconds } = gateWith({ tokens_per_minute: 100 });
  const times = [];
  for (const [guess, used] of [
    [90, 20],
    [10, 75],
    [10, 10],
    [500, 500],
    [1, 1],
  ]) {
    times.push(
      await gate.pass({ signal, send: async () => seconds(), tokens: { guess: () => guess, used: () => used } }),
    );
  }
  expect(times).toEqual([0, 0, 60, 120, 180]);
});

test("a caller that gives up leaves the queue and takes no slot with it", async () => {
  const slots = new Slots(1);
  let release = () => {};
  const holder = slots.use(
    signal,
    () =>
      new Promise<void>((resolve) => {
        release = resolve;
      }),
  );
  const impatient = new AbortController();
  const gone = slots.use(impatient.signal, async () => "ran");
  const next = slots.use(signal, async () => "ran");
  impatient.abort(new Error("gave up"));
  await expect(gone).rejects.toThrow("gave up");
  release();
  expect(await Promise.all([holder, next])).toEqual([undefined, "ran"]);
});
