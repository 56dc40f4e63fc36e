import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const PACKAGES = { chromadb: "3.5.0", "@huggingface/transformers": "4.3.2" };

/** Holds a real Chroma server and the ONNX runtime, which are too large for the project's own install. */
export const servicesDir = join(
  process.env.XDG_CACHE_HOME || join(homedir(), ".cache"),
  "flink-agent-operator",
  `services-${Object.values(PACKAGES).join("-")}`,
);

export function installServices() {
  const done = join(servicesDir, "installed");
  if (existsSync(done)) return;
  mkdirSync(servicesDir, { recursive: true });
  writeFileSync(join(servicesDir, "package.json"), JSON.stringify({ private: true, dependencies: PACKAGES }));
  // The ONNX runtime's install script only fetches GPU libraries.
  execFileSync("npm", ["install", "--prefix", servicesDir, "--ignore-scripts", "--no-audit", "--no-fund"], {
    stdio: "inherit",
  });
  writeFileSync(done, "");
}
