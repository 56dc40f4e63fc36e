// The least that Node can do for the Count workload: node count-loop.mjs INPUT OUTPUT
import { appendFileSync, createReadStream, openSync } from "node:fs";

const output = openSync(process.argv[3], "w");
const counts = new Map();
let rest = "";
for await (const text of createReadStream(process.argv[2], "utf8")) {
  const lines = (rest + text).split("\n");
  rest = lines.pop();
  let results = "";
  for (const line of lines) {
    const { id, key } = JSON.parse(line);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    results += `${JSON.stringify({ id, count })}\n`;
  }
  appendFileSync(output, results);
}
