// Builds a jar with the JDK alone.
//   build-java.mjs JAR           the API that Java actions and tools compile against
//   build-java.mjs JAR SOURCES   the Java files under a folder, compiled against that API
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const OURS = fileURLToPath(new URL("../hosts/java/src", import.meta.url));

function jdk(name, ...args) {
  const command = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", name) : name;
  const { status, error } = spawnSync(command, args, { stdio: "inherit" });
  if (error) throw new Error(`${command} did not start. Install a JDK 17 or later, or set JAVA_HOME.`);
  if (status !== 0) throw new Error(`${name} failed. Mend what is reported above, and run again.`);
}

const [jar = "flink-agent-api.jar", sources = join(OURS, "dev/flinkagent/api")] = process.argv.slice(2);
const classes = mkdtempSync(join(tmpdir(), "flink-agent-"));
try {
  const names = readdirSync(sources, { recursive: true }).filter((name) => name.endsWith(".java"));
  const options = ["--release", "17", "-encoding", "UTF-8", "-parameters", "-implicit:none", "-sourcepath", OURS];
  jdk("javac", ...options, "-d", classes, ...names.map((name) => join(sources, name)));
  jdk("jar", "--create", "--file", jar, "-C", classes, ".");
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(classes, { recursive: true, force: true });
}
