import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import { messageOf } from "../api/errors.ts";
import { pause } from "../kube/backoff.ts";
import { hasStatus, KubeClient } from "../kube/client.ts";
import type { Credentials } from "../kube/credentials.ts";
import type { Kind } from "../kube/kinds.ts";
import { Election } from "../kube/leader.ts";
import { WorkQueue } from "../kube/queue.ts";
import type { Installation } from "../render/rendered.ts";
import { Caches } from "./live/caches.ts";
import { LiveWorld, type Surroundings } from "./live/live-world.ts";
import type { Outcome } from "./machine/facts.ts";
import { Metrics } from "./metrics.ts";
import { LEASE_NAME } from "./permissions.ts";
import { reconcile } from "./reconcile.ts";

/** Passes mostly wait for the network, and a hung JobManager holds up one of them at most. */
const CONCURRENCY = 16;

export interface ControllerOptions {
  credentials(): Promise<Credentials>;
  inCluster: boolean;
  /** Empty for the whole cluster. */
  namespaces: string[];
  installation: Installation;
  /** This process's name in the election. Without one, it takes itself to be the only operator. */
  identity?: string;
  log: Logger;
}

/** Joins the caches, the election and the queue to `reconcile`. */
export class Controller {
  readonly metrics: Metrics;
  readonly #log: Logger;
  readonly #caches: Caches;
  readonly #queue: WorkQueue;
  readonly #election?: Election;
  readonly #around: Surroundings;
  readonly #agents = new Map<string, { uid: string; world: LiveWorld; outcome: Outcome }>();
  #active = false;

  constructor({ credentials, inCluster, namespaces, installation, identity, log }: ControllerOptions) {
    this.#log = log;
    this.metrics = new Metrics({
      leading: () => this.#leading,
      queueDepth: () => this.#queue.depth,
      agents: () => this.#caches.agents.values(),
    });
    const client = new KubeClient(credentials, (method, code) => this.metrics.requests.inc({ method, code }));
    this.#queue = new WorkQueue({
      concurrency: CONCURRENCY,
      work: (key) => this.#reconcile(key),
      onError: (key, error) => log.warn({ agent: key, cause: messageOf(error) }, "A pass failed and will be repeated"),
    });
    this.#caches = new Caches(client, namespaces, {
      onChange: (key) => this.#queue.add(key),
      onError: (kind, error) => this.#watchFailed(kind, error),
    });
    if (identity) this.#election = this.#campaign(client, installation.operatorNamespace, identity);
    this.#around = {
      client,
      caches: this.#caches,
      installation,
      inCluster,
      assertLeading: () => {
        if (!this.#leading) throw new Error("this operator is no longer the leader");
      },
      onEvent: ({ type, reason }) => this.metrics.events.inc({ type, reason }),
    };
  }

  /** Why this process cannot do its job, if it cannot. A standby that could take over is ready. */
  get unreadiness(): string | undefined {
    if (!this.#caches.synced) return "The caches have not been filled yet.";
    return this.#election?.failing ? "The Lease cannot be read or renewed." : undefined;
  }

  /** Runs until `signal` aborts. The passes in hand finish before the Lease is given up. */
  async run(signal: AbortSignal): Promise<void> {
    setMaxListeners(0, signal);
    const watching = this.#caches.run(signal);
    while (!this.#caches.synced && !signal.aborted) await pause(50, signal);
    const resign = new AbortController();
    const campaigning = signal.aborted ? undefined : this.#election?.run(resign.signal);
    while (!signal.aborted) {
      this.#setActive(this.#leading);
      await pause(200, signal);
    }
    await this.#queue.pause();
    resign.abort();
    await Promise.all([watching, campaigning]);
  }

  get #leading(): boolean {
    return this.#election?.leading ?? true;
  }

  #campaign(client: KubeClient, namespace: string, identity: string): Election {
    const onError = (error: unknown): void => {
      this.metrics.leaseErrors.inc();
      this.#log.warn({ cause: messageOf(error) }, "The Lease could not be read or renewed");
    };
    return new Election(client, { namespace, name: LEASE_NAME, identity, onError });
  }

  /** A leader that loses its Lease waits to win it back, so an outage of the API server restarts nothing. */
  #setActive(active: boolean): void {
    if (active === this.#active) return;
    this.#active = active;
    this.#log.info(active ? "Reconciling agents" : "No longer the leader; standing by");
    if (active) this.#queue.resume();
    else void this.#queue.pause();
  }

  #watchFailed({ kind }: Kind, error: unknown): void {
    this.metrics.watchErrors.inc({ kind });
    const hint = hasStatus(error, 404) ? "Install the CRD: kubectl apply --server-side -f crds/" : undefined;
    this.#log.warn({ kind, cause: messageOf(error), hint }, "A watch failed and will be restarted");
  }

  async #reconcile(key: string): Promise<number | undefined> {
    const uid = this.#caches.agents.get(key)?.metadata.uid;
    if (this.#agents.get(key)?.uid !== uid) this.#agents.delete(key);
    if (!uid) return undefined;
    const known = this.#agents.get(key) ?? {
      uid,
      world: new LiveWorld(this.#around, this.#log.child({ agent: key })),
      outcome: {},
    };
    this.#agents.set(key, known);
    const done = this.metrics.reconciles.startTimer();
    try {
      const againMs = await reconcile(known.world, key, known.outcome);
      done({ result: "success" });
      return againMs;
    } catch (error) {
      done({ result: "error" });
      throw error;
    }
  }
}
