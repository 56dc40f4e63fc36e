import { Command } from "commander";

export const command = new Command("schema")
  .description("Print the JSON Schema of the agent document, for editors.")
  .option("--resource", "print that of the FlinkAgent resource, with the document inside it")
  .action(async ({ resource }: { resource?: boolean }): Promise<void> => {
    const schema = resource
      ? (await import("../resource/json-schema.ts")).resourceJsonSchema()
      : (await import("../document/json-schema.ts")).documentJsonSchema();
    console.log(JSON.stringify(schema, null, 2));
  });
