import { expect } from "vitest";
import { compileAgent } from "../../src/document/compile.ts";
import { type Diagnostic, formatPath } from "../../src/document/diagnostic.ts";

/** A document of one agent that is valid until `fields` say otherwise. */
export function agentWith(fields: object = {}, shared: object = {}) {
  return { agents: [{ name: "a", namespace: "m", actions: [{ name: "start", on: ["input"] }], ...fields }], ...shared };
}

/** Each diagnostic as `severity code path`. */
export function brief(diagnostics: Diagnostic[]) {
  return diagnostics.map(({ severity, code, path }) => `${severity} ${code} ${formatPath(path)}`.trim());
}

export function problemsIn(document: string | object | Array<string | object>, options = {}) {
  return compileAgent(Array.isArray(document) ? document : [document], options).diagnostics;
}

/** The plan of documents that must have no errors. */
export function planOf(document: string | object | Array<string | object>, options = {}) {
  const { value, diagnostics } = compileAgent(Array.isArray(document) ? document : [document], options);
  expect(diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
  if (!value) throw new Error("There is neither a plan nor an error.");
  return value;
}

/** Every section and every kind of entry. It needs `SHARED_DOCUMENT`. */
export const WHOLE_DOCUMENT = `
agents:
  - name: support
    description: Answers tickets.
    namespace: support
    actions:
      - { name: receive, on: [input], config: { limit: 3, token: "\${env:TOKEN}" } }
      - { name: escalate, function: "desk/rules:Rules.escalate", on: [ticket_scored, "score > 3"] }
      - audit
    events:
      - name: ticket_scored
        strict: true
        attributes: { score: { type: integer, required: true }, note: { type: string } }
    prompts:
      - { name: short, text: "Summarise {input}" }
      - name: long
        messages: [{ role: system, content: Be kind. }, { content: "{input}" }]
    tools:
      - { name: lookUp, injected_args: { tenant: { source: config, key: agent.tenant } } }
      - name: weather
        tool_type: remote_function
        description: The weather in a city.
        parameters: { type: object, properties: { city: { type: string } }, required: [city] }
        url: https://weather.example.com/now
        headers: { Authorization: "Bearer \${secret:weather/token}" }
        timeout: 5
      - { name: search, tool_type: model_built_in, definition: { type: web_search } }
    chat_model_connections:
      - { name: llm, clazz: openai, api_key: "\${secret:llm/api-key}" }
    chat_model_setups:
      - { name: writer, clazz: openai, connection: llm, model: "\${model:-small}", prompt: long, tools: [lookUp] }
    embedding_model_connections:
      - { name: embedder, clazz: ollama }
    embedding_model_setups:
      - { name: vectors, clazz: ollama, connection: embedder, model: tiny }
    vector_stores:
      - { name: manuals, clazz: chroma, embedding_model: vectors }
    mcp_servers:
      - { name: desk, clazz: mcp, endpoint: "https://desk.example.com/mcp" }
    skills:
      - { name: know-how, paths: [skills] }
`;

export const SHARED_DOCUMENT = `
actions:
  - { name: audit, function: audit.record, on: [chat_response] }
`;
