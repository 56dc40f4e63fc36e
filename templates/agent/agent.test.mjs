import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

const cli = fileURLToPath(new URL("cli/main.js", import.meta.resolve("flink-agent-operator")));

/** The agent's outputs, with its model and tool calls answered from replies.jsonl. */
function replay(input) {
  const args = [cli, "run", "flinkagent.yaml", "--input", input, "--replay", "replies.jsonl"];
  const printed = execFileSync(process.execPath, args, { encoding: "utf8" });
  return printed
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

test("answers each question, and counts those of each customer", () => {
  const outputs = replay("questions.jsonl");
  const counts = outputs.map(({ customer, asked }) => `${customer}: ${asked}`);
  assert.deepEqual(counts.sort(), ["c-1: 1", "c-1: 2", "c-2: 1"]);
  assert.match(outputs.find(({ customer }) => customer === "c-1").answer, /Monday/);
});
