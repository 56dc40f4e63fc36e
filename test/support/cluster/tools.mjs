// Gets the programs that a cluster is made of: from Debian where it has them, and otherwise from their Go modules.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { bin, cache, here } from "./places.mjs";
import { isInstalled, run, step } from "./shell.mjs";

const KUBERNETES = "1.34.4";
const COREDNS = "1.14.7";
const HELM = "4.3.2";

const DEBIAN_PACKAGES = {
  buildah: "buildah",
  busybox: "busybox-static",
  catatonit: "catatonit",
  conntrack: "conntrack",
  containerd: "containerd",
  debootstrap: "debootstrap",
  etcd: "etcd-server",
  ip: "iproute2",
  iptables: "iptables",
  openssl: "openssl",
  runc: "runc",
};

export const CNI_PLUGINS = "/usr/lib/cni";

export async function installPackages() {
  const missing = Object.entries(DEBIAN_PACKAGES).flatMap(([program, name]) => (isInstalled(program) ? [] : [name]));
  if (!existsSync(join(CNI_PLUGINS, "bridge"))) missing.push("containernetworking-plugins");
  if (!missing.length) return;
  await step(`Installing ${missing.join(", ")}`, async () => {
    await run("apt-get", ["update"]);
    const env = { DEBIAN_FRONTEND: "noninteractive" };
    await run("apt-get", ["install", "--yes", "--no-install-recommends", ...missing], { env });
  });
}

// Debugging information is a good part of the compiler's time.
const GO_ENV = { CGO_ENABLED: "0", GOFLAGS: "-trimpath -gcflags=all=-dwarf=false" };

export async function buildPrograms() {
  const kubernetes = [
    "kube-apiserver",
    "kube-controller-manager",
    "kube-proxy",
    "kube-scheduler",
    "kubectl",
    "kubelet",
  ];
  await program(`kubernetes-${KUBERNETES}`, kubernetes, buildKubernetes);
  await program(`coredns-${COREDNS}`, ["coredns"], async (go, folder) => {
    await startModule(go, folder, "coredns", `github.com/coredns/coredns@v${COREDNS}`);
    await go("build", "-mod=mod", "-ldflags=-s -w", "-o", "built");
  });
  await program(`helm-${HELM}`, ["helm"], async (go, folder) => {
    await go("install", "-ldflags=-s -w", `helm.sh/helm/v4/cmd/helm@v${HELM}`);
    renameSync(join(folder, "helm"), join(folder, "built"));
  });
}

/** Builds `file` unless it is there, and links it under each of `names`. */
async function program(file, names, build) {
  if (existsSync(join(bin, file))) return;
  mkdirSync(bin, { recursive: true });
  const folder = mkdtempSync(join(cache, "go-"));
  try {
    const go = (...args) => run("go", args, { cwd: folder, env: { ...GO_ENV, GOBIN: folder } });
    await step(`Building ${file}`, () => build(go, folder));
    for (const name of names) {
      rmSync(join(bin, name), { force: true });
      symlinkSync(file, join(bin, name));
    }
    renameSync(join(folder, "built"), join(bin, file));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function startModule(go, folder, name, requirement) {
  copyFileSync(join(here, "go", `${name}.go`), join(folder, "main.go"));
  await go("mod", "init", name);
  await go("mod", "edit", `-require=${requirement}`);
}

async function buildKubernetes(go, folder) {
  const module = `k8s.io/kubernetes@v${KUBERNETES}`;
  const { GoMod } = JSON.parse(await go("mod", "download", "-json", module));
  await startModule(go, folder, "kubernetes", module);
  // Kubernetes finds client-go and the like in its own tree. From outside, they are modules numbered 0.x.y.
  const [, minor, patch] = KUBERNETES.split(".");
  const siblings = [...readFileSync(GoMod, "utf8").matchAll(/(\S+) => \.\/staging/g)].map(([, name]) => name);
  await go("mod", "edit", ...siblings.map((name) => `-replace=${name}=${name}@v0.${minor}.${patch}`));
  const stamps = Object.entries({ gitVersion: `v${KUBERNETES}`, gitMajor: 1, gitMinor: minor }).map(
    ([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`,
  );
  await go("build", "-mod=mod", `-ldflags=-s -w ${stamps.join(" ")}`, "-o", "built");
}
