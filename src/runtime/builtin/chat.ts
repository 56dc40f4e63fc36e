import { ChatRequestEvent, ChatResponseEvent, ToolRequestEvent, ToolResponseEvent } from "../../api/chat-events.ts";
import { ChatMessage, type ToolCall } from "../../api/chat-message.ts";
import { UserError } from "../../api/errors.ts";
import type { Event } from "../../api/event.ts";
import { EventType } from "../../api/event-type.ts";
import { textOf } from "../../api/json.ts";
import { callId } from "../../integrations/wire.ts";
import type { ActionContext } from "../context.ts";
import type { LoadedAction } from "../loaded-agent.ts";
import type { Conversation, LoadedChatModel } from "../resources/chat-model.ts";
import type { Resources } from "../resources/resources.ts";

/** One chat request on its way to an answer. */
interface Loop {
  requestId: string;
  model: LoadedChatModel;
  conversation: Conversation;
  roundsLeft: number;
  lastError?: string;
}

/** Answers a chat request, sending tool requests for as long as the model asks for tools. */
export function chatAction(resources: Resources, maxRounds: number): LoadedAction["perform"] {
  async function start(event: Event, ctx: ActionContext): Promise<void> {
    const { id, model: name, messages, promptArgs, history, outputSchema } = ChatRequestEvent.fromEvent(event);
    const model = resources.chatModel(name);
    const conversation = await model.begin(messages, { promptArgs, history, outputSchema }, ctx.calls);
    await turn({ requestId: id, model, conversation, roundsLeft: maxRounds }, ctx);
  }

  async function turn(loop: Loop, ctx: ActionContext): Promise<void> {
    const { requestId, model, conversation } = loop;
    const response = await model.reply(conversation, ctx.calls);
    if (!response.tool_calls.length) {
      const answer = new ChatResponseEvent({ ...conversation, requestId, response });
      ctx.sendEvent(answer);
      await ctx.followUps.get(requestId)?.(answer, ctx);
      return;
    }
    if (loop.roundsLeft-- === 0) throw tooManyRounds(loop, maxRounds);
    const request = new ToolRequestEvent({ model: model.setup.name, toolCalls: response.tool_calls });
    ctx.followUps.set(request.id, (event, later) => {
      const results = ToolResponseEvent.fromEvent(event);
      later.followUps.delete(request.id);
      conversation.messages.push(response, ...response.tool_calls.map((call) => toolMessage(call, results)));
      return turn({ ...loop, lastError: Object.values(results.error ?? {})[0] }, later);
    });
    ctx.sendEvent(request);
  }

  // A tool response has no follow-up when an action sent the request itself.
  return (event, ctx) =>
    event.type === EventType.ChatRequest
      ? start(event, ctx)
      : ctx.followUps.get(event.attributes.request_id)?.(event, ctx);
}

function toolMessage(call: ToolCall, { responses, success }: ToolResponseEvent): ChatMessage {
  const extra_args = {
    external_id: callId(call),
    name: call.function.name,
    is_error: success?.[call.id] === false || undefined,
  };
  return new ChatMessage({ role: "tool", content: textOf(responses[call.id]), extra_args });
}

function tooManyRounds({ model, lastError }: Loop, maxRounds: number): Error {
  const wayOut = lastError ? `Its last call failed: ${lastError}` : "Mend the prompt, or raise agent.max-tool-rounds.";
  return new UserError(
    `Model ${model.setup.name} still asks for tools after ${maxRounds} rounds (agent.max-tool-rounds). ${wayOut}`,
  );
}
