// The same interface as own-cluster.mjs, for machines with Docker. Its images start from the official base images.
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { caArguments } from "./images.mjs";
import { IMAGES, kubeconfig, root, state } from "./places.mjs";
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

export async function load(target) {
  const image = IMAGES[target];
  await step(`Building ${image}`, () =>
    run("docker", ["build", ...caArguments(), "--target", target, "--tag", image, root]),
  );
  await step(`Loading ${image}`, () => run("kind", ["load", "docker-image", "--name", NAME, image]));
}

export async function down() {
  await run("kind", ["delete", "cluster", "--name", NAME]);
  rmSync(state, { recursive: true, force: true });
}
