import { ChatMessage, type ChatMessageInit, toMessages } from "../../api/chat-message.ts";
import { messageOf, UserError } from "../../api/errors.ts";
import { type JsonObject, stringifyJson } from "../../api/json.ts";
import { Prompt } from "../../api/prompt.ts";
import type { ChatModel, ChatOptions } from "../../api/resources.ts";
import { toJsonSchema } from "../../api/schema.ts";
import type { ChatReply } from "../../integrations/contract.ts";
import type { Call, Calls } from "../calls/calls.ts";
import { compileSchema } from "../json-schema.ts";
import type { Services } from "../loaded-agent.ts";
import { placeOf } from "../source-place.ts";
import type { ChatSetup } from "./chat-setup.ts";
import type { McpServers } from "./mcp-servers.ts";
import { guessTokens, ModelMeter } from "./model-meter.ts";
import { jsonIn, toMessage, withoutReasoning } from "./reply.ts";

/** An exchange with a model, which grows by a round of tools at a time. */
export interface Conversation {
  /** All that the model is sent, the prompt included. */
  messages: ChatMessage[];
  outputSchema?: JsonObject;
  onText?: ChatOptions["onText"];
  retryCount: number;
  totalRetryWaitSec: number;
}

/** A chat setup at work: prompts on the way in; the journal, limits and checks around each call. */
export class LoadedChatModel {
  readonly setup: ChatSetup;
  readonly #mcp: McpServers;
  readonly #services: Services;
  readonly #meter: ModelMeter;

  constructor(setup: ChatSetup, mcp: McpServers, services: Services) {
    this.setup = setup;
    this.#mcp = mcp;
    this.#services = services;
    this.#meter = new ModelMeter(setup.name, services);
  }

  handle(calls: Calls): ChatModel {
    const chat: ChatModel["chat"] = async (messages = [], options = {}) =>
      this.reply(await this.begin(messages, options, calls), calls);
    return {
      prompt: this.setup.prompt instanceof Prompt ? this.setup.prompt : undefined,
      chat,
      batch: (conversations, options) => allInOrder(conversations.map((messages) => chat(messages, options))),
    };
  }

  async begin(given: readonly ChatMessageInit[], options: ChatOptions, calls: Calls): Promise<Conversation> {
    const { name, prompt, skillsOverview } = this.setup;
    const own = toMessages(given);
    const args = Object.assign({}, ...own.map(({ extra_args }) => extra_args), options.promptArgs);
    const filled =
      typeof prompt === "string" ? await this.#mcp.getPrompt(prompt, args, calls) : prompt?.formatMessages(args);
    // Under a prompt, an empty message only carries arguments.
    const all = filled
      ? [...filled, ...own.filter(({ role, content }) => content || role === "assistant" || role === "tool")]
      : own;
    if (!all.length)
      throw new UserError(`Model ${name} has nothing to answer. Send messages, or give its setup a prompt.`);
    const outputSchema = options.outputSchema && toJsonSchema(options.outputSchema);
    const format =
      outputSchema &&
      `Give your final answer as JSON alone, satisfying this JSON Schema: ${stringifyJson(outputSchema)}`;
    const messages = arrange(all, [skillsOverview, format], toMessages(options.history));
    return { messages, outputSchema, onText: options.onText, retryCount: 0, totalRetryWaitSec: 0 };
  }

  /** The model's next turn: calls of tools, or an answer that satisfies the schema. */
  async reply(conversation: Conversation, calls: Calls): Promise<ChatMessage> {
    const check = conversation.outputSchema && (await compileSchema(conversation.outputSchema));
    const made: Array<Call<ChatMessage>> = [];
    for (let messages = conversation.messages; ; conversation.retryCount++) {
      const call = this.#describe(messages, conversation);
      const reply = await this.#ask(call, messages, conversation, calls);
      if (!check || reply.tool_calls.length) return reply;
      const value = jsonIn(reply.content);
      const problem = value === undefined ? "it is not JSON" : check(value);
      if (!problem) return new ChatMessage({ ...reply, extra_args: { ...reply.extra_args, structured_output: value } });
      if (made.push(call) > this.setup.options.structured_output_retries) {
        for (const useless of made) calls.retire(useless);
        throw this.#noFittingAnswer(reply, problem, made.length);
      }
      messages = [
        ...messages,
        reply,
        ChatMessage.user(`That answer does not satisfy the schema: ${problem}. Answer again, with JSON alone.`),
      ];
    }
  }

  #noFittingAnswer({ content, extra_args }: ChatMessage, problem: string, tries: number): Error {
    const wayOut = extra_args.truncated
      ? "It was cut short: raise max_tokens."
      : "Mend the prompt, or raise structured_output_retries.";
    const start = this.#services.secrets.brief(content, 200);
    return new UserError(
      `Model ${this.setup.name} broke the output schema in ${tries} of ${tries} answers. The last, ${start}: ${problem}. ${wayOut}`,
    );
  }

  #describe(messages: ChatMessage[], { outputSchema }: Conversation): Call<ChatMessage> {
    // Ids are left out, since ours are random and so are most providers'.
    const request = messages.map(({ role, content, tool_calls }) => ({
      role,
      content,
      tool_calls: tool_calls.length ? tool_calls.map((call) => call.function) : undefined,
    }));
    return { kind: "model", name: this.setup.name, request, setup: [this.setup.identity, outputSchema], summary };
  }

  async #ask(
    call: Call<ChatMessage>,
    messages: ChatMessage[],
    conversation: Conversation,
    calls: Calls,
  ): Promise<ChatMessage> {
    const { name, options } = this.setup;
    let shown = false;
    const show = (text: string): void => {
      if (!text || !conversation.onText) return;
      shown = true;
      conversation.onText(text);
    };
    try {
      const perform = async (): Promise<ChatMessage> =>
        toMessage(
          await this.#exchange(messages, conversation, calls.signal, show, () => !shown),
          options.extract_reasoning,
        );
      const reply = new ChatMessage(await calls.make(call, perform));
      // A reply from the journal, or from a class that does not stream, comes in one piece.
      if (!shown) show(reply.content);
      return reply;
    } catch (error) {
      throw new UserError(`Model ${name} failed${placeOf(error, this.#services.codeDirs)}: ${messageOf(error)}`);
    }
  }

  async #exchange(
    messages: ChatMessage[],
    conversation: Conversation,
    outer: AbortSignal,
    show: (text: string) => void,
    mayRetry: () => boolean,
  ): Promise<ChatReply> {
    const { client, gate, toolbox, options } = this.setup;
    const { outputSchema, onText } = conversation;
    const tools = await toolbox.offered();
    const request = {
      messages,
      tools,
      builtInTools: toolbox.builtIn,
      outputSchema,
      correcting: messages !== conversation.messages,
    };
    return gate.pass<ChatReply>({
      signal: outer,
      send: (signal, alive) => {
        const pass = options.extract_reasoning ? withoutReasoning(show) : show;
        const onChunk = (text: string): void => {
          alive();
          if (onText) pass(text);
        };
        return this.#meter.measure(() =>
          client()({ ...request, signal, onChunk: onText || options.stream ? onChunk : undefined }),
        );
      },
      tokens: {
        guess: () => guessTokens([messages, tools]),
        used: (reply) => (reply.promptTokens ?? 0) + (reply.completionTokens ?? 0),
      },
      mayRetry,
      onRetry: (wait, error) => {
        conversation.retryCount++;
        conversation.totalRetryWaitSec += wait;
        this.#meter.retried(wait, error);
      },
    });
  }
}

/** System messages first, then the history, then the rest. Notes join the last system message, as some models take only one. */
function arrange(messages: ChatMessage[], notes: Array<string | undefined>, history: ChatMessage[]): ChatMessage[] {
  const firstOther = messages.findIndex(({ role }) => role !== "system");
  const system = firstOther < 0 ? [...messages] : messages.slice(0, firstOther);
  const rest = messages.slice(system.length);
  if (notes.some(Boolean))
    system.push(ChatMessage.system([system.pop()?.content, ...notes].filter(Boolean).join("\n\n")));
  return [...system, ...history, ...rest];
}

function summary({ extra_args: { promptTokens, completionTokens }, tool_calls }: ChatMessage): string {
  const tokens = promptTokens === undefined ? [] : [`${promptTokens} tokens in, ${completionTokens ?? 0} out`];
  return [...tokens, ...tool_calls.map((call) => `calls ${call.function.name}`)].join(", ");
}

/** Lets every call finish and reach the journal before the first failure is thrown. */
export async function allInOrder<T>(promises: Array<Promise<T>>): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
