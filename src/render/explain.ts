import { type Json, type JsonObject, textOf } from "../api/json.ts";
import { decisionsOf, type Layer, ROLE_NAMES, type Role } from "./layers.ts";
import { mergePods } from "./merge.ts";

/** One field of one role's pod, and where its value came from. */
export interface Explanation {
  role: Role;
  field: string;
  value: Json;
  source: string;
  /** The sources that gave another value. */
  over: string[];
}

const LONGEST_VALUE = 100;

export function explain(layers: Record<Role, Layer[]>): Explanation[] {
  return (["jobmanager", "taskmanager"] as const).flatMap((role) => {
    const pod: JsonObject = mergePods(layers[role].map((layer) => layer.pod));
    return decisionsOf(layers[role], pod)
      .filter(({ value }) => !Array.isArray(value) || value.length)
      .map(({ field, value, winner, losers }) => {
        return { role, field, value, source: winner.source, over: losers.map(({ source }) => source) };
      });
  });
}

/** A table for each role, with a line for each field. */
export function formatExplanations(explanations: Explanation[]): string {
  const tables = Object.entries(ROLE_NAMES).map(([role, name]) => {
    const rows = explanations
      .filter((explanation) => explanation.role === role)
      .map(({ field, value, source, over }) => [
        field,
        over.length ? `${source}, over ${over.join(" and ")}` : source,
        textOf(value),
      ]);
    return `${name}\n${table([["FIELD", "SOURCE", "VALUE"], ...rows])}`;
  });
  return tables.join("\n\n");
}

function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, " ")));
  const widths = [0, 1].map((column) => Math.max(...cells.map((row) => row[column]?.length ?? 0)));
  const fit = (cell: string, column: number): string => {
    const width = widths[column];
    if (width !== undefined) return cell.padEnd(width);
    return cell.length > LONGEST_VALUE ? `${cell.slice(0, LONGEST_VALUE)}…` : cell;
  };
  return cells.map((row) => `  ${row.map(fit).join("  ")}`).join("\n");
}
