import { type IncomingMessage, request as requestHttp } from "node:http";
import { type RequestOptions, request as requestHttps } from "node:https";

/** Resolves once the headers have arrived. Aborting `options.signal` ends the body too. */
export function send(url: string, options: RequestOptions, body?: string): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    (url.startsWith("https:") ? requestHttps : requestHttp)(url, options, resolve).on("error", reject).end(body);
  });
}

/** The body as text. One that passes `limit` characters is refused, since a pod may answer with anything. */
export async function readText(response: IncomingMessage, limit = Number.POSITIVE_INFINITY): Promise<string> {
  let text = "";
  for await (const chunk of response.setEncoding("utf8")) {
    text += chunk;
    if (text.length > limit) throw new Error(`the answer is longer than ${limit} characters`);
  }
  return text;
}

/** Runs `work` with a signal that aborts after `ms`, and names the cause if it does. */
export async function within<T>(ms: number, what: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), ms);
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? new Error(`${what} got no answer in ${ms / 1000} s`) : error;
  } finally {
    clearTimeout(timer);
  }
}
