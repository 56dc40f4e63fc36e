// Base images for a machine that reaches no image registry, laid out as the official node, maven and flink images are.

import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { cp } from "node:fs/promises";
import { basename, join, relative } from "node:path";
import { cache, root } from "./places.mjs";
import { attempt, run, step } from "./shell.mjs";

const NODE = "24";
const PATH = "/opt/java/openjdk/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/** Where the Maven stand-in keeps what it downloads. The build mounts this machine's repository there. */
export const MAVEN_REPOSITORY = "/maven-repository";

/** Makes an image unless it is there. `fill` is given the root of its file system, and an empty folder to work in. */
async function image(name, base, settings, fill) {
  const tag = `localhost/flink-agent-stand-in:${name}`;
  if ((await attempt("buildah", ["inspect", "--type=image", tag])).code === 0) return tag;
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(join(cache, "image-"));
  const container = await run("buildah", ["from", "--pull-never", "--name", basename(work), base]);
  try {
    await step(`Making the ${name} image`, async () => {
      await fill(await run("buildah", ["mount", container]), work);
      await run("buildah", ["config", ...settings, container]);
      await run("buildah", ["commit", "--quiet", container, tag]);
    });
  } finally {
    await run("buildah", ["rm", container]);
    rmSync(work, { recursive: true, force: true });
  }
  return tag;
}

/** Follows links, since Debian spreads Java and Maven over several folders, and leaves out those that lead nowhere. */
function copy(from, to, ...leftOut) {
  const filter = (path) => existsSync(path) && !leftOut.includes(relative(from, path));
  return cp(from, to, { recursive: true, dereference: true, filter });
}

/** What holds a pod's namespaces open. */
export function pauseImage() {
  return image("pause", "scratch", ['--entrypoint=["/catatonit", "-P"]'], (files) =>
    run("cp", ["/usr/bin/catatonit", files]),
  );
}

/** For the examples' init containers and sidecars. */
export function busyboxImage() {
  return image("busybox", "scratch", ["--env=PATH=/bin", '--cmd=["sh"]'], async (files) => {
    mkdirSync(join(files, "bin"));
    await run("cp", ["/bin/busybox", join(files, "bin")]);
    await run("chroot", [files, "/bin/busybox", "--install", "-s", "/bin"]);
  });
}

function debianImage() {
  return image("debian-12", "scratch", [`--env=PATH=${PATH}`], async (files, work) => {
    await run("apt-get", ["update"]);
    const mirrors = await run("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Codename: bookworm"]);
    await run("debootstrap", ["--variant=minbase", "bookworm", work, ...mirrors.split("\n", 1).filter(Boolean)]);
    const unused = ["var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale", "usr/share/man"];
    for (const folder of unused) rmSync(join(work, folder), { recursive: true, force: true });
    await run("cp", ["-a", `${work}/.`, files]);
  });
}

function nodeImage(debian) {
  return image(`node-${NODE}`, debian, ['--cmd=["node"]'], async (files, work) => {
    const binary = `node-linux-${process.arch}`;
    await run("npm", ["install", "--prefix", work, "--ignore-scripts", "--no-audit", `${binary}@${NODE}`, "npm@11"]);
    await run("cp", [join(work, "node_modules", binary, "bin/node"), join(files, "usr/local/bin")]);
    await copy(join(work, "node_modules/npm"), join(files, "usr/local/lib/node_modules/npm"));
    await run("ln", ["-s", "../lib/node_modules/npm/bin/npm-cli.js", join(files, "usr/local/bin/npm")]);
  });
}

/** What `mvn --version` says of itself and of its Java. */
async function mavenSays(pattern) {
  return realpathSync(pattern.exec(await run("mvn", ["--batch-mode", "--version"]))[1]);
}

function javaImage(debian) {
  return image("java", debian, ["--env=JAVA_HOME=/opt/java/openjdk"], async (files) => {
    await copy(await mavenSays(/runtime: (.+)/), join(files, "opt/java/openjdk"), "jmods", "docs", "man", "legal");
    // Debian's Java looks here for some of its settings.
    await run("bash", ["-c", 'shopt -s nullglob; for one in /etc/java-*; do cp -rL "$one" "$0/etc"; done', files]);
  });
}

function mavenImage(java) {
  return image("maven", java, [`--env=MAVEN_OPTS=-Dmaven.repo.local=${MAVEN_REPOSITORY}`], async (files) => {
    await copy(await mavenSays(/Maven home: (.+)/), join(files, "usr/share/maven"));
    await run("ln", ["-s", "../share/maven/bin/mvn", join(files, "usr/bin/mvn")]);
  });
}

async function flinkImage(java, flinkVersion) {
  const home = await run(process.execPath, [join(root, "test/support/flink/download.mjs"), flinkVersion]);
  const settings = ["--env=FLINK_HOME=/opt/flink", "--workingdir=/opt/flink", "--user=flink"];
  return image(basename(home), java, settings, async (files) => {
    await copy(home, join(files, "opt/flink"), "opt", "log");
    for (const folder of ["opt", "log"]) mkdirSync(join(files, "opt/flink", folder));
    await run("groupadd", ["--prefix", files, "--gid=9999", "flink"]);
    await run("useradd", ["--prefix", files, "--uid=9999", "--gid=9999", "--home-dir=/opt/flink", "flink"]);
    await run("chown", ["-R", "9999:9999", join(files, "opt/flink")]);
  });
}

/** The Dockerfile's build arguments. */
export async function standIns(flinkVersion) {
  const debian = await debianImage();
  const java = await javaImage(debian);
  return {
    NODE_IMAGE: await nodeImage(debian),
    MAVEN_IMAGE: await mavenImage(java),
    FLINK_IMAGE: await flinkImage(java, flinkVersion),
    FLINK_VERSION: flinkVersion,
  };
}
