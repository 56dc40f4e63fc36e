import { UserError } from "./errors.ts";
import { type Payload, textOf } from "./json.ts";

export const MessageRole = { SYSTEM: "system", USER: "user", ASSISTANT: "assistant", TOOL: "tool" } as const;
export type MessageRole = (typeof MessageRole)[keyof typeof MessageRole];

const ROLES: readonly string[] = Object.values(MessageRole);

export interface ToolCall {
  id: string;
  type: "function";
  function: { name: string; arguments: Record<string, Payload> };
  /** The provider's own id, if it gave one. */
  original_id?: string;
  /** What the model wrote, when that was not a JSON object. */
  invalid_arguments?: string;
}

/** Takes a message as events carry it, and the same names in camel case. */
export interface ChatMessageInit {
  role?: MessageRole;
  content?: string;
  tool_calls?: ToolCall[];
  toolCalls?: ToolCall[];
  extra_args?: Record<string, Payload>;
  extraArgs?: Record<string, Payload>;
}

/** One turn of a conversation. Its fields have the names that they have in an event's JSON. */
export class ChatMessage {
  role: MessageRole;
  content: string;
  tool_calls: ToolCall[];
  extra_args: Record<string, Payload>;

  constructor(init: ChatMessageInit) {
    if (typeof init !== "object" || init === null) {
      throw new UserError("A chat message is an object with a role and content. ChatMessage.user(text) makes one.");
    }
    this.role = init.role ?? "user";
    if (!ROLES.includes(this.role)) {
      throw new UserError(`A chat message cannot have the role ${textOf(this.role)}. Use ${ROLES.join(", ")}.`);
    }
    this.content = textOf(init.content ?? "");
    this.tool_calls = init.tool_calls ?? init.toolCalls ?? [];
    this.extra_args = init.extra_args ?? init.extraArgs ?? {};
  }

  static system(content: string): ChatMessage {
    return new ChatMessage({ role: "system", content });
  }

  static user(content: string): ChatMessage {
    return new ChatMessage({ role: "user", content });
  }

  static assistant(content: string): ChatMessage {
    return new ChatMessage({ role: "assistant", content });
  }

  get toolCalls(): ToolCall[] {
    return this.tool_calls;
  }

  get extraArgs(): Record<string, Payload> {
    return this.extra_args;
  }
}

export function toMessages(messages: readonly ChatMessageInit[] = []): ChatMessage[] {
  if (!Array.isArray(messages)) throw new UserError("Chat messages come as a list, such as [ChatMessage.user(text)].");
  return messages.map((message) => new ChatMessage(message));
}
