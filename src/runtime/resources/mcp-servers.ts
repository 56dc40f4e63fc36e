import { type ChatMessage, toMessages } from "../../api/chat-message.ts";
import { UserError, within } from "../../api/errors.ts";
import type { PromptArgs } from "../../api/prompt.ts";
import type { McpServer } from "../../api/resources.ts";
import type { ToolMetadata } from "../../api/tool.ts";
import type { DescriptorPlan } from "../../document/plan.ts";
import type { Catalogue } from "../../integrations/mcp/catalogue.ts";
import type { McpClient } from "../../integrations/mcp/client.ts";
import type { Calls } from "../calls/calls.ts";
import type { Services } from "../loaded-agent.ts";
import { derive, LiveSettings } from "../settings.ts";
import { hostOf, unreachable } from "./providers.ts";
import type { LoadedTool } from "./tools.ts";

/** An agent's MCP servers. Their tools and prompts go by their own names, and are discovered when first needed. */
export class McpServers {
  readonly #services: Services;
  readonly #servers = new Map<string, () => McpClient>();
  readonly #clients = new Set<McpClient>();

  constructor(services: Services) {
    this.#services = services;
  }

  get names(): string[] {
    return [...this.#servers.keys()];
  }

  async add({ name, clazz, settings }: DescriptorPlan): Promise<void> {
    if (clazz !== "mcp") throw new UserError('Its clazz must be "mcp".');
    const client = this.#services.recording
      ? unreachable
      : await this.#clientOf(new LiveSettings(settings, this.#services.secrets));
    this.#servers.set(name, client);
  }

  /** The tools that `names` select: each is a tool's name, or a server's for all of its tools. */
  async tools(names: readonly string[]): Promise<LoadedTool[]> {
    // When only servers are named, the others need not be up.
    const asked = names.every((name) => this.#servers.has(name)) ? names : this.names;
    const chosen = (await this.#catalogues(asked)).flatMap(({ server, tools }) =>
      tools
        .filter(({ name }) => names.includes(server) || names.includes(name))
        .map((metadata) => ({ server, metadata })),
    );
    for (const { metadata } of chosen) {
      const holders = chosen.filter((other) => other.metadata.name === metadata.name);
      onlyOne(
        `tool ${metadata.name}`,
        holders.map(({ server }) => server),
      );
    }
    return chosen.map(({ server, metadata }) => this.#tool(server, metadata));
  }

  async getPrompt(name: string, args: PromptArgs, calls: Calls, servers = this.names): Promise<ChatMessage[]> {
    const messages = await calls.make(
      { kind: "mcp", name: `prompt ${name}`, request: args, setup: servers },
      async () => {
        const holders = (await this.#catalogues(servers)).filter(({ prompts }) => prompts.has(name));
        const server = onlyOne(
          `prompt ${name}`,
          holders.map((holder) => holder.server),
        );
        if (!server) throw new UserError(`There is no prompt ${name}, in the document or on ${servers.join(", ")}.`);
        return this.#on(server, (client) => client.getPrompt(name, args, calls.signal));
      },
    );
    return toMessages(messages);
  }

  handle(server: string, calls: Calls): McpServer {
    const list = async (): Promise<ToolMetadata[]> => (await this.#on(server, (client) => client.catalogue())).tools;
    return {
      listTools: () => calls.make({ kind: "mcp", name: server, request: "tools" }, list),
      getPrompt: (name, args = {}) => this.getPrompt(name, args, calls, [server]),
    };
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#clients].map((client) => client.close()));
  }

  async #clientOf(settings: LiveSettings): Promise<() => McpClient> {
    const { McpClient } = await import("../../integrations/mcp/client.ts");
    let current: McpClient | undefined;
    const client = derive([settings], (options) => {
      const old = current;
      current = new McpClient(options, hostOf(this.#services));
      this.#clients.add(current);
      // A secret has changed, and the old session ends when its calls have.
      if (old) void Promise.allSettled([old.retire()]).then(() => this.#clients.delete(old));
      return current;
    });
    client();
    return client;
  }

  /** The server checks the arguments. */
  #tool(server: string, metadata: ToolMetadata): LoadedTool {
    return {
      metadata,
      injectedArgs: {},
      execute: (args, context) => this.#on(server, (client) => client.callTool(metadata.name, args, context)),
    };
  }

  #catalogues(servers: readonly string[]): Promise<Array<Catalogue & { server: string }>> {
    return Promise.all(
      servers.map(async (server) => ({ server, ...(await this.#on(server, (client) => client.catalogue())) })),
    );
  }

  #on<T>(server: string, use: (client: McpClient) => Promise<T>): Promise<T> {
    return within(`MCP server ${server}`, () => use((this.#servers.get(server) as () => McpClient)()));
  }
}

function onlyOne(what: string, servers: string[]): string | undefined {
  if (servers.length > 1)
    throw new UserError(`MCP servers ${servers.join(" and ")} both have the ${what}. Use one of them.`);
  return servers[0];
}
