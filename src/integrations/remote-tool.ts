import { z } from "zod";
import { type Json, type JsonObject, parseJson, stringifyJson } from "../api/json.ts";
import { fetchOk } from "./http.ts";
import { httpUrl, readOptions, seconds, textMap } from "./options.ts";
import { withTimeout } from "./timeout.ts";

const toolOptions = z.object({ url: httpUrl, headers: textMap, timeout: seconds.default(60) });

/** Posts the arguments as JSON. It is never retried, since the server may have acted before it failed. */
export function remoteTool(options: JsonObject): (args: JsonObject, signal: AbortSignal) => Promise<Json> {
  const { url, headers: own, timeout } = readOptions(toolOptions, options);
  const headers = new Headers(own);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return (args, outer) =>
    withTimeout(timeout, outer, async (signal) => {
      const response = await fetchOk(url, { method: "POST", headers, body: stringifyJson(args), signal });
      const text = await response.text();
      return text && /[/+]json\b/.test(response.headers.get("content-type") ?? "") ? parseJson(text) : text;
    });
}
