import type { IncomingMessage } from "node:http";
import { backoffMs, pause } from "./backoff.ts";
import { ApiError, hasStatus, type KubeClient, refuseFailure } from "./client.ts";
import { type Kind, keyOf, pathOf, type Stored } from "./kinds.ts";

const METADATA = "application/json;g=meta.k8s.io;v=v1;as=PartialObjectMetadata";

export interface WatchOptions<T extends Stored, Kept> {
  kind: Kind;
  /** Absent for all namespaces. */
  namespace?: string;
  labelSelector?: string;
  /** Has the server leave out all but the metadata. */
  metadataOnly?: boolean;
  /** What the cache holds of an object. */
  keep(object: T): Kept;
  onChange(key: string, before: Kept | undefined, after: Kept | undefined): void;
  onError(error: unknown): void;
  /** A watch that has said nothing for this long is taken for dead. A quiet one is ended sooner by the server. */
  idleMs?: number;
  relistMs?: number;
}

interface WatchEvent<T> {
  type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK" | "ERROR";
  object: T & { code: number; message: string };
}

/** A copy of the objects that match, kept current by a list and a watch that are restarted whenever they fail. */
export class WatchCache<T extends Stored, Kept> {
  /** Whether the first list has arrived. */
  synced = false;
  readonly #entries = new Map<string, { version: string; kept: Kept }>();
  readonly #client: KubeClient;
  readonly #options: WatchOptions<T, Kept>;
  #version?: string;
  #relistAt = 0;

  constructor(client: KubeClient, options: WatchOptions<T, Kept>) {
    this.#client = client;
    this.#options = options;
  }

  get(key: string): Kept | undefined {
    return this.#entries.get(key)?.kept;
  }

  keys(): Iterable<string> {
    return this.#entries.keys();
  }

  async run(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; ) {
      try {
        if (this.#version === undefined || performance.now() > this.#relistAt) await this.#list();
        await this.#watch(signal);
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        // 410: our version is too old. 504: it is too new, as after etcd was restored.
        if (hasStatus(error, 410, 504)) this.#version = undefined;
        if (!hasStatus(error, 410)) this.#options.onError(error);
        failures++;
      }
      await pause(backoffMs(failures, 15_000), signal);
    }
  }

  async #list(): Promise<void> {
    const { kind, namespace, labelSelector = "", metadataOnly, keep, relistMs = 30 * 60_000 } = this.#options;
    const { items, resourceVersion } = await this.#client.list(
      pathOf(kind, namespace),
      { query: { labelSelector }, accept: metadataOnly ? `${METADATA}List` : undefined },
      (item: T) => [keyOf(item.metadata), { version: item.metadata.resourceVersion, kept: keep(item) }] as const,
    );
    const listed = new Map(items);
    for (const key of this.#entries.keys()) if (!listed.has(key)) this.#set(key, undefined);
    for (const [key, entry] of listed) this.#set(key, entry);
    this.#version = resourceVersion;
    this.#relistAt = performance.now() + relistMs * (1 + Math.random() / 4);
    this.synced = true;
  }

  async #watch(stop: AbortSignal): Promise<void> {
    const { kind, namespace, labelSelector = "", metadataOnly, idleMs = 90_000 } = this.#options;
    // Bookmarks are not promised, so only the end of a watch proves that a quiet one is alive.
    const lifeMs = Math.min((idleMs * 2) / 3, this.#relistAt - performance.now());
    const query = {
      labelSelector,
      watch: "true",
      allowWatchBookmarks: "true",
      resourceVersion: this.#version ?? "",
      timeoutSeconds: String(Math.max(1, Math.floor(lifeMs / 1000))),
    };
    const connection = new AbortController();
    const hangUp = (): void => connection.abort();
    const idle = setTimeout(hangUp, idleMs);
    stop.addEventListener("abort", hangUp);
    try {
      if (stop.aborted) return;
      const call = { query, accept: metadataOnly ? METADATA : undefined };
      const response = await this.#client.open("GET", pathOf(kind, namespace), call, connection.signal);
      await refuseFailure(response);
      for await (const line of linesOf(response)) {
        idle.refresh();
        this.#handle(JSON.parse(line));
      }
    } catch (error) {
      throw connection.signal.aborted ? new Error(`the watch was silent for ${idleMs / 1000} s`) : error;
    } finally {
      clearTimeout(idle);
      stop.removeEventListener("abort", hangUp);
    }
  }

  #handle({ type, object }: WatchEvent<T>): void {
    if (type === "ERROR") throw new ApiError(object.code, object.message);
    const version = object.metadata.resourceVersion;
    if (type === "DELETED") this.#set(keyOf(object.metadata), undefined);
    else if (type !== "BOOKMARK") this.#set(keyOf(object.metadata), { version, kept: this.#options.keep(object) });
    this.#version = version;
  }

  #set(key: string, entry: { version: string; kept: Kept } | undefined): void {
    const before = this.#entries.get(key);
    if (before?.version === entry?.version) return;
    if (entry) this.#entries.set(key, entry);
    else this.#entries.delete(key);
    try {
      this.#options.onChange(key, before?.kept, entry?.kept);
    } catch (error) {
      this.#options.onError(error);
    }
  }
}

/** Whole lines only: what a cut connection leaves of its last one is dropped. */
async function* linesOf(response: IncomingMessage): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of response.setEncoding("utf8")) {
    const lines = (chunk as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    yield* lines.filter(Boolean);
  }
}
