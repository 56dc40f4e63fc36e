import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport, StreamableHTTPError } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { RequestOptions } from "@modelcontextprotocol/sdk/shared/protocol.js";
import {
  type CallToolResult,
  type ContentBlock,
  PromptListChangedNotificationSchema,
  ToolListChangedNotificationSchema,
} from "@modelcontextprotocol/sdk/types.js";
import type { ChatMessageInit } from "../../api/chat-message.ts";
import { messageOf, UserError } from "../../api/errors.ts";
import { type Json, type JsonObject, textOf } from "../../api/json.ts";
import type { PromptArgs } from "../../api/prompt.ts";
import type { ToolContext } from "../../api/tool.ts";
import { MAX_SECONDS } from "../../document/options.ts";
import { VERSION } from "../../version.ts";
import type { ProviderHost } from "../contract.ts";
import { readOptions } from "../options.ts";
import { withTimeout } from "../timeout.ts";
import { withoutBigints } from "../wire.ts";
import { type Catalogue, readCatalogue } from "./catalogue.ts";
import { type ServerOptions, serverOptions, transportFor } from "./transport.ts";

/** Servers that cannot say when their tools change are asked again after this long. */
const CATALOGUE_MS = 5 * 60_000;
/** We keep time ourselves. */
const NO_TIMEOUT = MAX_SECONDS * 1000;

type Send<T> = (client: Client, options: RequestOptions) => Promise<T>;

/** One MCP server. It connects at first use, and again after the server has ended or forgotten the session. */
export class McpClient {
  readonly #options: ServerOptions;
  readonly #host: ProviderHost;
  readonly #closing = new AbortController();
  readonly #busy = new Set<Promise<unknown>>();
  #client: Promise<Client> | undefined;
  #catalogue: { listing: Promise<Catalogue>; until: number } | undefined;

  constructor(options: JsonObject, host: ProviderHost) {
    this.#options = readOptions(serverOptions, options);
    this.#host = host;
    setMaxListeners(0, this.#closing.signal);
  }

  catalogue(): Promise<Catalogue> {
    if (!this.#catalogue || this.#catalogue.until < Date.now()) {
      const listing = this.#request(this.#closing.signal, readCatalogue);
      this.#catalogue = { listing, until: Date.now() + CATALOGUE_MS };
      listing.catch(() => this.#forgetCatalogue());
    }
    return this.#catalogue.listing;
  }

  /** Every item of the result: text as a string, anything else as the server sent it. */
  async callTool(name: string, args: JsonObject, { signal, idempotencyKey }: ToolContext): Promise<Json[]> {
    const params = {
      name,
      arguments: withoutBigints(args),
      _meta: { "flinkagent.dev/idempotency-key": idempotencyKey },
    };
    const send: Send<unknown> = (client, options) => client.callTool(params, undefined, options);
    const result = (await this.#request(signal, send, this.#options.sse_read_timeout)) as CallToolResult;
    const { content = [], structuredContent, isError } = result;
    const items = content.length || !structuredContent ? content.map(itemOf) : [structuredContent as Json];
    if (isError) throw new UserError(items.map(textOf).join("\n") || "The server reported an error.");
    return items;
  }

  async getPrompt(name: string, args: PromptArgs, signal: AbortSignal): Promise<ChatMessageInit[]> {
    const names = ((await this.catalogue()).prompts.get(name) ?? []).filter((argument) => args[argument] !== undefined);
    const params = { name, arguments: Object.fromEntries(names.map((argument) => [argument, textOf(args[argument])])) };
    const { messages } = await this.#request(signal, (client, options) => client.getPrompt(params, options));
    return messages.map(({ role, content }) => ({ role, content: textOf(itemOf(content)) }));
  }

  /** Closes once the calls under way have ended. */
  async retire(): Promise<void> {
    await Promise.allSettled(this.#busy);
    await this.close();
  }

  async close(): Promise<void> {
    this.#closing.abort(new UserError("The connection to the MCP server was closed."));
    const client = await this.#client?.catch(() => undefined);
    const transport = client?.transport;
    if (transport instanceof StreamableHTTPClientTransport) {
      // A courtesy: the server expires the session by itself if this fails.
      await withTimeout(2, new AbortController().signal, () => transport.terminateSession()).catch(() => {});
    }
    await client?.close();
  }

  #request<T>(outer: AbortSignal, send: Send<T>, timeout = this.#options.timeout): Promise<T> {
    const request = this.#sendInSession((client) =>
      withTimeout(timeout, outer, (signal) => send(client, { signal, timeout: NO_TIMEOUT })),
    );
    this.#busy.add(request);
    return request.finally(() => this.#busy.delete(request));
  }

  async #sendInSession<T>(send: (client: Client) => Promise<T>): Promise<T> {
    const connecting = this.#connected();
    const client = await connecting;
    try {
      return await send(client);
    } catch (error) {
      if (!(error instanceof StreamableHTTPError && error.code === 404 && client.transport?.sessionId)) throw error;
      // The server has forgotten the session, so it did not act on the request. Others may still wait on theirs.
      if (this.#forget(connecting)) void Promise.allSettled(this.#busy).then(() => client.close());
      return send(await this.#connected());
    }
  }

  #connected(): Promise<Client> {
    if (this.#client) return this.#client;
    const connecting: Promise<Client> = this.#connectWithRetries().then(
      (client) => {
        client.onclose = () => this.#forget(connecting);
        return client;
      },
      (error: unknown) => {
        this.#forget(connecting);
        throw new UserError(`Cannot connect: ${messageOf(error)}`);
      },
    );
    this.#client = connecting;
    return connecting;
  }

  /** Only connecting is tried again. A call is not, since the server may have acted before it failed. */
  async #connectWithRetries(): Promise<Client> {
    const { timeout, maxRetries, initialBackoffMs, maxBackoffMs } = this.#options;
    const { signal: closing } = this.#closing;
    for (let retries = 0; ; retries++) {
      const client = new Client({ name: "flink-agent-operator", version: VERSION });
      client.setNotificationHandler(ToolListChangedNotificationSchema, () => this.#forgetCatalogue());
      client.setNotificationHandler(PromptListChangedNotificationSchema, () => this.#forgetCatalogue());
      try {
        await withTimeout(timeout, closing, () =>
          client.connect(transportFor(this.#options, this.#host), { timeout: NO_TIMEOUT }),
        );
        return client;
      } catch (error) {
        await client.close();
        if (retries >= maxRetries) throw error;
        await sleep(Math.min(initialBackoffMs * 2 ** retries, maxBackoffMs), undefined, { signal: closing });
      }
    }
  }

  #forget(connecting: Promise<Client>): boolean {
    if (this.#client !== connecting) return false;
    this.#client = undefined;
    this.#forgetCatalogue();
    return true;
  }

  #forgetCatalogue(): void {
    this.#catalogue = undefined;
  }
}

function itemOf(block: ContentBlock): Json {
  return block.type === "text" ? block.text : (block as Json);
}
