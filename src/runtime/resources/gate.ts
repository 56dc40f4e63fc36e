import { z } from "zod";
import { messageOf } from "../../api/errors.ts";
import type { JsonObject } from "../../api/json.ts";
import { MAX_SECONDS } from "../../document/options.ts";
import { count, countOrZero, readOptions, seconds } from "../../integrations/options.ts";
import { TimeoutError, withTimeout } from "../../integrations/timeout.ts";
import { type Clock, MinuteBudget, Slots, systemClock } from "./limits.ts";

const gateOptions = z.object({
  timeout: seconds.optional(),
  request_timeout: seconds.optional(),
  requestTimeout: seconds.optional(),
  max_retries: countOrZero.default(3),
  max_concurrency: count.optional(),
  requests_per_minute: count.optional(),
  tokens_per_minute: count.optional(),
});

const DEFAULT_TIMEOUT = 300;
/** These run on one machine, which gains nothing from a long queue. */
const LOCAL_CONCURRENCY: Record<string, number> = { ollama: 16, local: 1 };
const NETWORK_FAULT =
  /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|ENOTFOUND|E(HOST|NET)UNREACH|UND_ERR_(SOCKET|CONNECT|RES_CONTENT))/;

export interface Exchange<T> {
  signal: AbortSignal;
  /** One try. Each call of `alive` starts the time limit afresh. */
  send(signal: AbortSignal, alive: () => void): Promise<T>;
  /** For the limit on tokens: a guess beforehand, and the provider's count afterwards. */
  tokens?: { guess(): number; used(result: T): number | undefined };
  /** False once a further try would repeat something that the caller has seen. */
  mayRetry?(): boolean;
  onRetry?(waitSeconds: number, error: unknown): void;
}

/** A connection's limits, time-outs and retries. All setups that use the connection share one. */
export class Gate {
  readonly #timeout: number;
  readonly #maxRetries: number;
  readonly #slots: Slots;
  readonly #requests: MinuteBudget | undefined;
  readonly #tokens: MinuteBudget | undefined;
  readonly #clock: Clock;

  constructor(connection: JsonObject, clazz: string, clock: Clock = systemClock) {
    const options = readOptions(gateOptions, connection);
    const budget = (limit?: number): MinuteBudget | undefined => (limit ? new MinuteBudget(limit, clock) : undefined);
    this.#timeout = options.timeout ?? options.request_timeout ?? options.requestTimeout ?? DEFAULT_TIMEOUT;
    this.#maxRetries = options.max_retries;
    this.#slots = new Slots(options.max_concurrency ?? LOCAL_CONCURRENCY[clazz] ?? 1000);
    this.#requests = budget(options.requests_per_minute);
    this.#tokens = budget(options.tokens_per_minute);
    this.#clock = clock;
  }

  async pass<T>(exchange: Exchange<T>): Promise<T> {
    const { signal, mayRetry, onRetry } = exchange;
    for (let retries = 0; ; retries++) {
      try {
        return await this.#slots.use(signal, () => this.#once(exchange));
      } catch (error) {
        signal.throwIfAborted();
        if (retries >= this.#maxRetries || !isPassing(error) || mayRetry?.() === false) {
          throw retries ? new Error(`${messageOf(error)} (tried ${retries + 1} times)`) : error;
        }
        // The spread keeps many keys that failed together from coming back together.
        const wait = askedWait(error) ?? Math.min(0.5 * 2 ** retries, 30) * (1 - Math.random() / 4);
        onRetry?.(wait, error);
        await this.#clock.sleep(wait * 1000, signal);
      }
    }
  }

  async #once<T>({ signal, send, tokens }: Exchange<T>): Promise<T> {
    const correct = tokens && this.#tokens && (await this.#tokens.spend(tokens.guess(), signal));
    if (this.#requests) await this.#requests.spend(1, signal);
    const result = await withTimeout(this.#timeout, signal, send);
    const used = tokens?.used(result);
    if (used) correct?.(used);
    return result;
  }
}

interface Fault {
  status?: unknown;
  code?: unknown;
  type?: unknown;
  headers?: Headers;
  cause?: unknown;
}

/** Whether the same request may well succeed later. */
function isPassing(error: unknown, depth = 4): boolean {
  if (error instanceof TimeoutError) return true;
  const { status, code, type, cause } = (error ?? {}) as Fault;
  // OpenAI reports an empty account as 429 too.
  if (code === "insufficient_quota") return false;
  if (typeof status === "number") return status >= 500 || [408, 409, 429].includes(status);
  // An error in the middle of a stream has a type and no status.
  if (NETWORK_FAULT.test(String(code)) || /^(overloaded|api|server)_error$/.test(String(type))) return true;
  return depth > 0 && cause !== undefined && isPassing(cause, depth - 1);
}

/** The seconds that `Retry-After` asks for, as a number or as a date. */
function askedWait(error: unknown): number | undefined {
  const { headers } = error as Fault;
  const [milliseconds, after] = ["retry-after-ms", "retry-after"].map((name) => headers?.get?.(name) || "none");
  const readings = [Number(milliseconds) / 1000, Number(after), (Date.parse(after ?? "") - Date.now()) / 1000];
  const wait = readings.find(Number.isFinite);
  return wait === undefined ? undefined : Math.min(Math.max(wait, 0), MAX_SECONDS);
}
