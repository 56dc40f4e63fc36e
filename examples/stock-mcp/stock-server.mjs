import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { z } from "zod";

const STOCK = new Map([
  ["kettle", 12],
  ["toaster", 0],
  ["blender", 3],
]);
const text = (value) => ({ type: "text", text: value });
const server = new McpServer({ name: "warehouse", version: "1.0.0" });

server.registerPrompt("stock_clerk", { description: "Instructions for answering about stock." }, () => ({
  messages: [{ role: "user", content: text("Answer the next enquiry in one sentence. Check the stock first.") }],
}));

server.registerTool("list_products", { description: "List the products that the warehouse carries." }, () => ({
  content: [...STOCK.keys()].map(text),
}));

server.registerTool(
  "units_in_stock",
  { description: "Count the units of one product.", inputSchema: { product: z.string() } },
  ({ product }) =>
    STOCK.has(product)
      ? { content: [text(String(STOCK.get(product)))] }
      : { content: [text(`There is no product ${product}. Call list_products.`)], isError: true },
);

await server.connect(new StdioServerTransport());
