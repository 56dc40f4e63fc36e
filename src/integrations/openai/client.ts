import { AzureOpenAI, OpenAI } from "openai";
import { z } from "zod";
import { UserError } from "../../api/errors.ts";
import { MAX_SECONDS } from "../../document/options.ts";
import type { ProviderConfig } from "../contract.ts";
import { leanFetch } from "../http.ts";
import { httpUrl, readOptions, text, textMap } from "../options.ts";

interface Service {
  url?: string;
  urlVariable?: string;
  keyVariable?: string;
  chatModel?: string;
}

const OPENAI: Service = {
  url: "https://api.openai.com/v1",
  urlVariable: "OPENAI_API_BASE_URL",
  keyVariable: "OPENAI_API_KEY",
  chatModel: "gpt-4o-mini",
};

/** Everyone who speaks OpenAI's API. Each has a variable of its own, so that one's key never goes to another. */
export const SERVICES: Record<string, Service> = {
  openai: OPENAI,
  openai_responses: OPENAI,
  azure_openai: { keyVariable: "AZURE_OPENAI_API_KEY" },
  vllm: { url: "http://localhost:8000/v1" },
  tongyi: {
    url: "https://dashscope.aliyuncs.com/compatible-mode/v1",
    keyVariable: "DASHSCOPE_API_KEY",
    chatModel: "qwen-plus",
  },
  gemini: {
    url: "https://generativelanguage.googleapis.com/v1beta/openai",
    keyVariable: "GEMINI_API_KEY",
    chatModel: "gemini-3.1-pro-preview",
  },
};

const connectionOptions = z.object({
  api_key: text.optional(),
  api_base_url: httpUrl.optional(),
  base_url: httpUrl.optional(),
  default_headers: textMap,
  organization: text.optional(),
  project: text.optional(),
  vertex_ai: z.literal(false, "Vertex AI is not supported. Use an api_key").optional(),
});
const azureOptions = z.object({
  azure_endpoint: httpUrl,
  api_version: text,
  azure_url_path_mode: z.enum(["AUTO", "LEGACY", "UNIFIED"]).default("AUTO"),
});

export function openAiClient({ connectionClazz: clazz, connection }: ProviderConfig): OpenAI {
  const service = SERVICES[clazz];
  if (!service) throw new UserError(`Its connection has clazz ${clazz}, which does not speak OpenAI's API.`);
  const options = readOptions(connectionOptions, connection);
  const ownUrl = options.api_base_url ?? options.base_url ?? (service.urlVariable && process.env[service.urlVariable]);
  const apiKey = options.api_key || (service.keyVariable && process.env[service.keyVariable]);
  // A server of one's own often wants no key, but the SDK always does.
  if (!apiKey && service.keyVariable && !ownUrl) {
    throw new UserError(
      `Its connection needs an api_key, such as "\${secret:llm/api-key}", or ${service.keyVariable}.`,
    );
  }
  const common = {
    apiKey: apiKey || "EMPTY",
    defaultHeaders: options.default_headers,
    organization: options.organization ?? null,
    project: service === OPENAI ? (options.project ?? null) : null,
    fetch: leanFetch,
    // The runtime retries and keeps time, in the same way for every provider.
    maxRetries: 0,
    timeout: MAX_SECONDS * 1000,
  };
  if (clazz !== "azure_openai") return new OpenAI({ ...common, baseURL: ownUrl || service.url });
  const { azure_endpoint, api_version, azure_url_path_mode: mode } = readOptions(azureOptions, connection);
  const root = azure_endpoint.replace(/(\/openai(\/v1)?)?\/*$/, "");
  const unified = mode === "UNIFIED" || (mode === "AUTO" && /\/openai\/v1\/*$/.test(azure_endpoint));
  if (unified) return new OpenAI({ ...common, baseURL: `${root}/openai/v1` });
  return new AzureOpenAI({ ...common, baseURL: `${root}/openai`, apiVersion: api_version });
}
