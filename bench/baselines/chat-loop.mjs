// The Chat workload straight on the openai SDK, with a loop for each key: node chat-loop.mjs INPUT OUTPUT
import { createWriteStream, readFileSync } from "node:fs";
import { OpenAI } from "openai";

const client = new OpenAI({ baseURL: process.env.BENCH_MODEL, apiKey: "none" });
const output = createWriteStream(process.argv[3]);
const byKey = new Map();
for (const line of readFileSync(process.argv[2], "utf8").trim().split("\n")) {
  const record = JSON.parse(line);
  if (!byKey.get(record.key)?.push(record)) byKey.set(record.key, [record]);
}
await Promise.all(
  [...byKey.values()].map(async (records) => {
    for (const { id, text } of records) {
      const reply = await client.chat.completions.create({
        model: "scripted",
        messages: [{ role: "user", content: text }],
      });
      output.write(`${JSON.stringify({ id, answer: reply.choices[0].message.content })}\n`);
    }
  }),
);
output.end();
