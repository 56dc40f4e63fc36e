import { ChatMessage } from "../../api/chat-message.ts";
import { UserError } from "../../api/errors.ts";
import { stringifyJson } from "../../api/json.ts";
import type { BaseChatModel } from "../../api/resources.ts";
import type { Chat } from "../../integrations/contract.ts";

/** A chat model of the user's as a provider. It need not extend `BaseChatModel`. */
export function ownChat(instance: object): Chat {
  const model = instance as Pick<BaseChatModel, "chat"> & Partial<BaseChatModel>;
  let bound: string | undefined;
  return async ({ messages, tools, builtInTools, outputSchema, signal, onChunk }) => {
    if (builtInTools.length)
      throw new UserError("A class of your own has no built-in tools. Take them off this setup.");
    if (bound !== stringifyJson(tools)) {
      if (tools.length && !model.bindTools)
        throw new UserError("Its setup lists tools, so its class needs a method bindTools.");
      model.bindTools?.(tools);
      bound = stringifyJson(tools);
    }
    const copies = messages.map((message) => new ChatMessage(structuredClone({ ...message })));
    const reply = new ChatMessage(await model.chat(copies, { signal, outputSchema, onText: onChunk }));
    const { model_name, promptTokens, completionTokens, reasoning, ...extra } = reply.extra_args;
    const toolCalls = reply.tool_calls.map((call) => ({ id: call.original_id ?? call.id, ...call.function }));
    return { content: reply.content, toolCalls, model: model_name, promptTokens, completionTokens, reasoning, extra };
  };
}
