import { type Context, Event, InputEvent } from "flink-agent-operator";

/** Writes the account number one way, and the amount in cents. */
export function tidy(event: Event, ctx: Context): void {
  const { id, iban, euros } = InputEvent.fromEvent<{ id: string; iban: string; euros: number }>(event).input;
  const payment = { id, iban: iban.replaceAll(" ", "").toUpperCase(), cents: Math.round(euros * 100) };
  ctx.sendEvent(new Event("payment_tidied", { payment }));
}
