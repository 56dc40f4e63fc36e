// The last step of the build: makes `flink-agent validate` start quickly. See src/cli/validate-bundled.ts.
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "rolldown";

await build({
  input: "src/cli/validate.ts",
  platform: "node",
  external: ["commander", /\/errors\.ts$/, /\/version\.ts$/],
  output: {
    file: "dist/cli/validate-bundle.cjs",
    format: "cjs",
    strict: true,
    codeSplitting: false,
    banner: "/*! Includes zod (MIT) and yaml (ISC). Their licences come with those packages. */",
    paths: (id) => basename(id, ".ts"),
  },
});
rmSync("dist/cli/validate-bundle.cjs.compiled", { force: true });
renameSync("dist/cli/validate-bundled.js", "dist/cli/validate.js");

// V8 compiles a function when it is first called, so the code is taken after a run.
const { command, script, COMPILED_FILE } = await import("../dist/cli/validate.js");
console.log = () => {};
await command.parseAsync(["templates/agent/flinkagent.yaml"], { from: "user" });
writeFileSync(COMPILED_FILE, script.createCachedData());
