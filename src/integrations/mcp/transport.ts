import { existsSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { FetchLike, Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import { fetch } from "undici";
import { z } from "zod";
import type { ProviderHost } from "../contract.ts";
import { findPath } from "../files.ts";
import { dispatcher } from "../http.ts";
import { countOrZero, httpUrl, seconds, text, textMap, texts } from "../options.ts";

const auth = z.union([z.object({ token: text }), z.object({ username: text, password: text })], {
  error: "expected a token, or a username and a password",
});

export const serverOptions = z.object({
  endpoint: httpUrl.optional(),
  headers: textMap,
  auth: auth.optional(),
  command: text.optional(),
  args: texts.default([]),
  env: textMap,
  cwd: text.default("."),
  timeout: seconds.default(30),
  sse_read_timeout: seconds.optional(),
  maxRetries: countOrZero.default(3),
  initialBackoffMs: countOrZero.default(100),
  maxBackoffMs: countOrZero.default(10_000),
});
export type ServerOptions = z.output<typeof serverOptions>;

export function transportFor(options: ServerOptions, { codeDirs, logger }: ProviderHost): Transport {
  const { endpoint, headers, command = "", args, env } = options;
  if (endpoint) {
    return new StreamableHTTPClientTransport(new URL(endpoint), {
      requestInit: { headers: { ...(options.auth && { Authorization: authorization(options.auth) }), ...headers } },
      fetch: ((url, init) => fetch(url, { ...(init as object), dispatcher })) as FetchLike,
    });
  }
  // The child gets a few harmless variables and `env`, never the worker's keys.
  const transport = new StdioClientTransport({
    command,
    args,
    env,
    cwd: workingDir(options, codeDirs),
    stderr: "pipe",
  });
  createInterface(transport.stderr as Readable).on("line", (line) => logger.info({ command }, line));
  return transport;
}

/** Of several code folders, the one that holds the server's script. */
function workingDir({ cwd, command = "", args }: ServerOptions, codeDirs: readonly string[]): string {
  const holder = codeDirs.find((dir) => [command, ...args].some((word) => existsSync(join(dir, cwd, word))));
  return findPath(cwd, holder ? [holder] : codeDirs);
}

function authorization(given: z.output<typeof auth>): string {
  if ("token" in given) return `Bearer ${given.token}`;
  return `Basic ${Buffer.from(`${given.username}:${given.password}`).toString("base64")}`;
}
