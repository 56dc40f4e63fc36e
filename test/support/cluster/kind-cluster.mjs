// The same interface as own-cluster.mjs, for machines with Docker. Its images start from the official base images.
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { caArguments } from "./images.mjs";
import { imageOf, kubeconfig, root, state } from "./places.mjs";
import { isInstalled, run, step } from "./shell.mjs";

const NAME = "flink-agent-test";

export async function prepare() {
  const missing = ["docker", "kind", "kubectl", "helm"].filter((program) => !isInstalled(program));
  if (missing.length) throw new Error(`The cluster tests on kind need ${missing.join(", ")}. Install what is missing.`);
}

export async function isUp() {
  await prepare();
  return existsSync(kubeconfig) && (await run("kind", ["get", "clusters"])).split("\n").includes(NAME);
}

export async function up() {
  if (await isUp()) return;
  await down();
  mkdirSync(state, { recursive: true });
  await step("Starting kind", () => run("kind", ["create", "cluster", "--name", NAME, "--wait", "5m"]));
}

export async function load(wanted) {
  const { target, flinkVersion, name } = imageOf(wanted);
  const flags = [...caArguments(), `--build-arg=FLINK_VERSION=${flinkVersion}`, `--target=${target}`, `--tag=${name}`];
  await step(`Building ${name}`, () => run("docker", ["build", ...flags, root]));
  await step(`Loading ${name}`, () => run("kind", ["load", "docker-image", "--name", NAME, name]));
}

/** It comes back by itself. */
export async function killApiServer() {
  await run("docker", [
    "exec",
    `${NAME}-control-plane`,
    "sh",
    "-c",
    "crictl stop $(crictl ps -q --name kube-apiserver)",
  ]);
}

export async function down() {
  await run("kind", ["delete", "cluster", "--name", NAME]);
  rmSync(state, { recursive: true, force: true });
}
