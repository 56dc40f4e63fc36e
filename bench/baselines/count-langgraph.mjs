// The Count workload as two LangGraph nodes, with a thread for each key: node count-langgraph.mjs INPUT OUTPUT
import { appendFileSync, createReadStream, openSync } from "node:fs";
import { createInterface } from "node:readline";
import { Annotation, END, MemorySaver, START, StateGraph } from "@langchain/langgraph";

const graph = new StateGraph(Annotation.Root({ input: Annotation(), count: Annotation(), output: Annotation() }))
  .addNode("raise", ({ count = 0 }) => ({ count: count + 1 }))
  .addNode("emit", ({ input, count }) => ({ output: { id: input.id, count } }))
  .addEdge(START, "raise")
  .addEdge("raise", "emit")
  .addEdge("emit", END)
  .compile({ checkpointer: new MemorySaver() });

const output = openSync(process.argv[3], "w");
for await (const line of createInterface(createReadStream(process.argv[2]))) {
  const input = JSON.parse(line);
  const state = await graph.invoke({ input }, { configurable: { thread_id: input.key } });
  appendFileSync(output, `${JSON.stringify(state.output)}\n`);
}
