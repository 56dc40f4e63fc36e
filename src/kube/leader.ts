import { pause } from "./backoff.ts";
import { hasStatus, ignoring, type KubeClient } from "./client.ts";
import { Leases, pathOf, type Stored } from "./kinds.ts";

export interface ElectionOptions {
  namespace: string;
  name: string;
  identity: string;
  leaseSeconds?: number;
  onError(error: unknown): void;
}

interface Lease extends Stored {
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

/** The API server takes exactly six fractional digits. */
function microTime(): string {
  return new Date().toISOString().replace("Z", "000Z");
}

/** Elects one of several processes through a Lease. Only durations are compared, so their clocks may differ. */
export class Election {
  /** Whether the last attempt to read or renew the Lease failed. */
  failing = false;
  readonly #client: KubeClient;
  readonly #options: ElectionOptions;
  readonly #leaseMs: number;
  #renewedAt = Number.NEGATIVE_INFINITY;
  #seen = { version: "", at: 0 };

  constructor(client: KubeClient, options: ElectionOptions) {
    this.#client = client;
    this.#options = options;
    this.#leaseMs = (options.leaseSeconds ?? 15) * 1000;
  }

  /** Turns false a third of the lease before another may take over, even if no request has failed yet. */
  get leading(): boolean {
    return performance.now() - this.#renewedAt < (this.#leaseMs * 2) / 3;
  }

  /** Campaigns until `signal` aborts, then gives the Lease up so that the next leader need not wait. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.#campaign();
        this.failing = false;
      } catch (error) {
        // A conflict only means that another was quicker.
        this.failing = !hasStatus(error, 409);
        if (this.failing) this.#options.onError(error);
      }
      await pause(this.#leaseMs / 7, signal);
    }
    await this.#release().catch(this.#options.onError);
  }

  async #campaign(): Promise<void> {
    const { namespace, name, identity } = this.#options;
    const startedAt = performance.now();
    const lease = await this.#call("GET", name).catch(ignoring(404));
    if (lease && this.#heldByAnother(lease)) {
      this.#renewedAt = Number.NEGATIVE_INFINITY;
      return;
    }
    const taken =
      lease?.spec?.holderIdentity === identity
        ? lease.spec
        : { acquireTime: microTime(), leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 };
    const leaseDurationSeconds = this.#leaseMs / 1000;
    const spec = { ...taken, holderIdentity: identity, leaseDurationSeconds, renewTime: microTime() };
    if (lease) await this.#call("PUT", name, { ...lease, spec });
    else await this.#call("POST", undefined, { metadata: { namespace, name }, spec });
    this.#renewedAt = startedAt;
  }

  #heldByAnother({ metadata, spec }: Lease): boolean {
    if (metadata.resourceVersion !== this.#seen.version) {
      this.#seen = { version: metadata.resourceVersion, at: performance.now() };
    }
    if (!spec?.holderIdentity || spec.holderIdentity === this.#options.identity) return false;
    return performance.now() - this.#seen.at < (spec.leaseDurationSeconds ?? 0) * 1000;
  }

  async #release(): Promise<void> {
    if (!this.leading) return;
    this.#renewedAt = Number.NEGATIVE_INFINITY;
    const lease = await this.#call("GET", this.#options.name);
    if (lease.spec?.holderIdentity !== this.#options.identity) return;
    await this.#call("PUT", this.#options.name, { ...lease, spec: { ...lease.spec, holderIdentity: "" } });
  }

  #call(method: string, name?: string, body?: object): Promise<Lease> {
    const path = pathOf(Leases, this.#options.namespace, name);
    return this.#client.request(method, path, { body, timeoutMs: this.#leaseMs / 3 });
  }
}
