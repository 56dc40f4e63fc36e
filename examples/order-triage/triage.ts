import { type Context, Event, InputEvent, OutputEvent, tool } from "flink-agent-operator";
import { z } from "zod";

interface Order {
  id: string;
  customer: string;
  placedAt: string;
  amount: number;
  country: string;
  weightKg: number;
}

interface History {
  orders: number;
  spent: number;
  countries: string[];
  lastPlacedAt?: string;
}

/** Compares an order with what this customer has ordered before. */
export function assessOrder(event: Event, ctx: Context): void {
  const order = InputEvent.fromEvent<Order>(event).input;
  const history = ctx.shortTermMemory.get<History>("history") ?? { orders: 0, spent: 0, countries: [] };

  const flags: string[] = [];
  if (history.orders >= 3 && order.amount > ctx.actionConfig.spike * (history.spent / history.orders)) {
    flags.push("far above the usual amount");
  }
  if (history.orders > 0 && !history.countries.includes(order.country)) flags.push("new country");
  if (history.lastPlacedAt && Date.parse(order.placedAt) - Date.parse(history.lastPlacedAt) < 5 * 60_000) {
    flags.push("minutes after the last order");
  }

  ctx.shortTermMemory.set("history", {
    orders: history.orders + 1,
    spent: history.spent + order.amount,
    countries: [...new Set([...history.countries, order.country])],
    lastPlacedAt: order.placedAt,
  });
  ctx.sendEvent(new Event("order_assessed", { order, flags, nth: history.orders + 1 }));
}

/** Holds an order with two flags, has one with a single flag reviewed, and ships the rest. */
export async function routeOrder(event: Event, ctx: Context): Promise<void> {
  const { order, flags, nth } = event.attributes;
  const result = { order: order.id, customer: ctx.key, nth };
  if (flags.length > 0) {
    ctx.sendEvent(new OutputEvent({ ...result, decision: flags.length > 1 ? "hold" : "review", flags }));
    return;
  }
  const quote = await ctx
    .getResource("quoteShipping", "tool")
    .call({ country: order.country, weightKg: order.weightKg });
  ctx.sendEvent(new OutputEvent({ ...result, decision: "ship", quote }));
}

export const quoteShipping = tool({
  description: "Choose a carrier and a price for a parcel sent from Germany.",
  parameters: z.object({
    country: z.string().regex(/^[A-Z]{2}$/, "Use two capital letters, such as DE"),
    weightKg: z.number().positive(),
  }),
  execute: ({ country, weightKg }) => {
    const base = country === "DE" ? 4 : ["FR", "NL", "PL", "ES"].includes(country) ? 9 : 22;
    return { carrier: weightKg > 20 ? "freight" : "parcel", price: base + Math.ceil(weightKg) / 2 };
  },
});
