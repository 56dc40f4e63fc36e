import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { RequestOptions } from "node:https";
import { isIPv6 } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, UserError } from "../api/errors.ts";

const SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

export interface Credentials {
  server: string;
  /** TLS settings and headers for every request. */
  options: RequestOptions;
  /** Whether we run in a pod, and so can reach other pods. */
  inCluster: boolean;
  namespace: string;
}

/** Reads the credentials afresh, as kubectl finds them: KUBECONFIG, then ~/.kube/config, then the pod's own. */
export async function loadCredentials(env: NodeJS.ProcessEnv = process.env): Promise<Credentials> {
  if (env.KUBECONFIG || existsSync(join(homedir(), ".kube", "config"))) return fromKubeconfig();
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = env;
  if (!host) throw new UserError("No cluster is configured. Set KUBECONFIG, or run the operator in a pod.");
  return fromServiceAccount(`https://${isIPv6(host) ? `[${host}]` : host}:${port}`);
}

export async function fromServiceAccount(server: string, folder = SERVICE_ACCOUNT): Promise<Credentials> {
  const read = (name: string): Promise<string> => readFile(join(folder, name), "utf8");
  try {
    const options = { ca: await read("ca.crt"), headers: { authorization: `Bearer ${(await read("token")).trim()}` } };
    return { server, options, inCluster: true, namespace: (await read("namespace")).trim() };
  } catch (error) {
    throw new UserError(`The pod's service account cannot be read: ${messageOf(error)}. Mount its token.`);
  }
}

async function fromKubeconfig(): Promise<Credentials> {
  // The library takes 70 MB, which an operator in a pod need not pay.
  const { KubeConfig } = await import("@kubernetes/client-node");
  try {
    const config = new KubeConfig();
    config.loadFromDefault();
    const cluster = config.getCurrentCluster();
    if (!cluster) throw new Error("it has no current context");
    const options: RequestOptions = { headers: {} };
    await config.applyToHTTPSOptions(options);
    // Its agent opens a connection for each request. Only a proxy needs it.
    if (!cluster.proxyUrl) delete options.agent;
    const namespace = config.getContextObject(config.getCurrentContext())?.namespace ?? "default";
    return { server: cluster.server.replace(/\/$/, ""), options, inCluster: false, namespace };
  } catch (error) {
    // A YAML error goes on to quote the file, keys and all.
    const [cause] = messageOf(error).split("\n");
    throw new UserError(`The kubeconfig cannot be used: ${cause}. Check it with "kubectl cluster-info".`);
  }
}
