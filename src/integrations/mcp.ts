import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport, StreamableHTTPError } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { RequestOptions } from "@modelcontextprotocol/sdk/shared/protocol.js";
import type { FetchLike, Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import {
  type CallToolResult,
  type ContentBlock,
  PromptListChangedNotificationSchema,
  ToolListChangedNotificationSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { fetch } from "undici";
import { z } from "zod";
import type { ChatMessageInit } from "../api/chat-message.ts";
import { messageOf, UserError } from "../api/errors.ts";
import { type Json, type JsonObject, stringifyJson, textOf } from "../api/json.ts";
import type { PromptArgs } from "../api/prompt.ts";
import type { ToolMetadata } from "../api/tool.ts";
import { MAX_SECONDS } from "../document/options.ts";
import { VERSION } from "../version.ts";
import type { ProviderHost } from "./contract.ts";
import { findPath } from "./files.ts";
import { dispatcher } from "./http.ts";
import { httpUrl, readOptions, seconds, text, textMap, texts } from "./options.ts";
import { withTimeout } from "./timeout.ts";

const serverOptions = z
  .object({
    endpoint: httpUrl.optional(),
    headers: textMap,
    auth: z
      .union([z.object({ token: text }), z.object({ username: text, password: text })], {
        error: "expected a token, or a username and a password",
      })
      .optional(),
    command: text.optional(),
    args: texts.default([]),
    env: textMap,
    cwd: text.optional(),
    timeout: seconds.default(30),
  })
  .refine(({ endpoint, command }) => !endpoint !== !command, "Give either an endpoint or a command");

/** Servers that cannot say when their tools change are asked again after this long. */
const CATALOGUE_MS = 5 * 60_000;
const MAX_PAGES = 100;

export interface Catalogue {
  tools: ToolMetadata[];
  /** Each prompt's argument names. */
  prompts: Map<string, string[]>;
}

/** One MCP server. It connects at first use, and again after the server has ended or forgotten the session. */
export class McpClient {
  readonly #options: z.output<typeof serverOptions>;
  readonly #host: ProviderHost;
  readonly #closing = new AbortController();
  readonly #busy = new Set<Promise<unknown>>();
  #client: Promise<Client> | undefined;
  #catalogue: { listing: Promise<Catalogue>; until: number } | undefined;

  constructor(options: JsonObject, host: ProviderHost) {
    this.#options = readOptions(serverOptions, options);
    this.#host = host;
  }

  catalogue(): Promise<Catalogue> {
    if (!this.#catalogue || this.#catalogue.until < Date.now()) {
      const listing = this.#request(this.#closing.signal, list);
      this.#catalogue = { listing, until: Date.now() + CATALOGUE_MS };
      listing.catch(() => this.#forgetCatalogue());
    }
    return this.#catalogue.listing;
  }

  /** Every item of the result: text as a string, anything else as the server sent it. */
  async callTool(name: string, args: JsonObject, signal: AbortSignal): Promise<Json[]> {
    const params = { name, arguments: JSON.parse(stringifyJson(args)) };
    const result = await this.#request(signal, (client, options) => client.callTool(params, undefined, options));
    const { content = [], structuredContent, isError } = result as CallToolResult;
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

  #request<T>(outer: AbortSignal, send: (client: Client, options: RequestOptions) => Promise<T>): Promise<T> {
    const request = withTimeout(this.#options.timeout, outer, async (signal) => {
      const options = { signal, timeout: MAX_SECONDS * 1000 };
      const connecting = this.#connected();
      const client = await connecting;
      try {
        return await send(client, options);
      } catch (error) {
        if (!(error instanceof StreamableHTTPError && error.code === 404 && client.transport?.sessionId)) throw error;
        // The server has forgotten the session, so it did not act on the request. Others may still wait on theirs.
        if (this.#forget(connecting)) void Promise.allSettled(this.#busy).then(() => client.close());
        return send(await this.#connected(), options);
      }
    });
    this.#busy.add(request);
    return request.finally(() => this.#busy.delete(request));
  }

  #connected(): Promise<Client> {
    if (this.#client) return this.#client;
    const client = new Client({ name: "flink-agent-operator", version: VERSION });
    const connecting = withTimeout(this.#options.timeout, this.#closing.signal, (signal) =>
      client.connect(this.#transport(), { signal, timeout: MAX_SECONDS * 1000 }),
    ).then(
      () => client,
      async (error: unknown) => {
        this.#forget(connecting);
        await client.close();
        throw new UserError(`Cannot connect: ${messageOf(error)}`);
      },
    );
    client.onclose = () => this.#forget(connecting);
    client.setNotificationHandler(ToolListChangedNotificationSchema, () => this.#forgetCatalogue());
    client.setNotificationHandler(PromptListChangedNotificationSchema, () => this.#forgetCatalogue());
    this.#client = connecting;
    return connecting;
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

  #transport(): Transport {
    const { endpoint, headers, auth, command = "", args, env, cwd = "." } = this.#options;
    if (endpoint) {
      return new StreamableHTTPClientTransport(new URL(endpoint), {
        requestInit: { headers: { ...(auth && { Authorization: authorization(auth) }), ...headers } },
        fetch: ((url, init) => fetch(url, { ...(init as object), dispatcher })) as FetchLike,
      });
    }
    // The child gets a few harmless variables and `env`, never the worker's keys.
    const transport = new StdioClientTransport({
      command,
      args,
      env,
      cwd: findPath(cwd, this.#host.codeDirs),
      stderr: "pipe",
    });
    createInterface(transport.stderr as Readable).on("line", (line) => this.#host.logger.info({ command }, line));
    return transport;
  }
}

function authorization(auth: { token: string } | { username: string; password: string }): string {
  if ("token" in auth) return `Bearer ${auth.token}`;
  return `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString("base64")}`;
}

function itemOf(block: ContentBlock): Json {
  return block.type === "text" ? block.text : (block as Json);
}

async function list(client: Client, options: RequestOptions): Promise<Catalogue> {
  // A server answers with an error when asked for what it does not declare.
  const declared = client.getServerCapabilities();
  const toolPages = declared?.tools ? await allPages((cursor) => client.listTools({ cursor }, options)) : [];
  const promptPages = declared?.prompts ? await allPages((cursor) => client.listPrompts({ cursor }, options)) : [];
  return {
    tools: toolPages
      .flatMap(({ tools }) => tools)
      .map(({ name, description = "", inputSchema }) => ({
        name,
        description,
        parameters: { properties: {}, ...inputSchema } as JsonObject,
      })),
    prompts: new Map(
      promptPages
        .flatMap(({ prompts }) => prompts)
        .map(({ name, arguments: all = [] }) => [name, all.map((one) => one.name)]),
    ),
  };
}

async function allPages<Page extends { nextCursor?: string }>(
  page: (cursor?: string) => Promise<Page>,
): Promise<Page[]> {
  const pages = [await page()];
  for (let cursor = pages[0]?.nextCursor; cursor; cursor = pages.at(-1)?.nextCursor) {
    if (pages.length >= MAX_PAGES) throw new UserError(`Its list has more than ${MAX_PAGES} pages.`);
    pages.push(await page(cursor));
  }
  return pages;
}
