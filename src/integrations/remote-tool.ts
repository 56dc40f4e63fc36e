import { z } from "zod";
import { type Json, type JsonObject, parseJson, stringifyJson } from "../api/json.ts";
import type { ToolContext } from "../api/tool.ts";
import { fetchOk } from "./http.ts";
import { httpUrl, readOptions, seconds, textMap } from "./options.ts";
import { withTimeout } from "./timeout.ts";

const toolOptions = z.object({ url: httpUrl, headers: textMap, timeout: seconds.default(60) });

/** Posts the arguments as JSON. It is never retried, since the server may have acted before it failed. */
export function remoteTool(options: JsonObject): (args: JsonObject, context: ToolContext) => Promise<Json> {
  const { url, headers: own, timeout } = readOptions(toolOptions, options);
  return (args, { signal: outer, idempotencyKey }) =>
    withTimeout(timeout, outer, async (signal) => {
      const headers = new Headers({ "content-type": "application/json", "idempotency-key": idempotencyKey });
      for (const [name, value] of Object.entries(own)) headers.set(name, value);
      const response = await fetchOk(url, { method: "POST", headers, body: stringifyJson(args), signal });
      const text = await response.text();
      return text && /[/+]json\b/.test(response.headers.get("content-type") ?? "") ? parseJson(text) : text;
    });
}
