#!/usr/bin/env node
// Writes every file that is derived from src/. It reads dist/, so run it as `npm run generate`.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { generatedFiles } from "./generate/files.mjs";

for (const [name, contents] of Object.entries(generatedFiles())) {
  const path = fileURLToPath(new URL(`../${name}`, import.meta.url));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
}
