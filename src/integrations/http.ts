import { Readable } from "node:stream";
import { Agent, type Dispatcher } from "undici";
import { parseJson } from "../api/json.ts";

/**
 * One pool of kept-alive connections for all providers. Its own time limits are off, because they would cut a slow
 * model's reply at 300 s whatever the connection's `timeout` says.
 */
export const dispatcher = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

const MAX_BODY_BYTES = 64 * 1024 * 1024;

/** A reply that is not a success. It has the fields of the SDKs' own errors, which decide on a retry. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Headers;

  constructor({ status, headers }: Response, body: string) {
    const location = headers.get("location");
    super(`${status} ${location ? `Moved to ${location}` : body.trim().slice(0, 500)}`.trim());
    this.status = status;
    this.headers = headers;
  }
}

/**
 * As much of `fetch` as the SDKs use. Node's own spends more time on web streams than an SDK spends on a whole call.
 * It follows no redirect, so a key never goes to a host that the document does not name.
 */
export async function leanFetch(input: string | URL | Request, init: RequestInit = {}): Promise<Response> {
  const url = new URL(input as string | URL);
  const { statusCode, headers, body } = await dispatcher.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method: (init.method ?? "GET") as Dispatcher.HttpMethod,
    headers: init.headers instanceof Headers ? [...init.headers].flat() : (init.headers as Record<string, string>),
    body: init.body as string | undefined,
    signal: init.signal,
  });
  const head = { status: statusCode, headers: headers as Record<string, string> };
  if (statusCode < 300 && /event-stream|ndjson/.test(String(headers["content-type"]))) {
    return new Response(Readable.toWeb(body) as ReadableStream, head);
  }
  return bufferedResponse(await readBody(body), head);
}

/** `leanFetch` that throws an `HttpError` unless the server reports success. */
export async function fetchOk(input: string | URL | Request, init?: RequestInit): Promise<Response> {
  const response = await leanFetch(input, init);
  if (!response.ok) throw new HttpError(response, await response.text());
  return response;
}

export async function readBody(body: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Error(`The reply is larger than ${MAX_BODY_BYTES / 2 ** 20} MiB.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function bufferedResponse(bytes: Buffer, head: ResponseInit): Response {
  const text = async (): Promise<string> => new TextDecoder().decode(bytes);
  return Object.defineProperties(new Response(null, head), {
    text: { value: text },
    // A 64-bit id among a tool's arguments keeps its digits.
    json: { value: async () => parseJson(await text()) },
    // For a server that streams under another content type.
    body: { get: () => new Response(bytes).body },
  });
}
