import { ignoring, type KubeClient } from "../../kube/client.ts";
import { ConfigMaps, pathOf, type Stored } from "../../kube/kinds.ts";
import type { LaunchRecord } from "../../resource/status.ts";
import type { HighAvailability } from "../machine/facts.ts";
import type { Agent } from "../world.ts";
import { ownedBy } from "./launches.ts";

const FLINK_TYPE = "flink-native-kubernetes";

function pointersName(agent: Agent, { jobId }: LaunchRecord): string {
  return `${agent.metadata.name}-${jobId}-config-map`;
}

/**
 * Makes the ConfigMap in which Flink keeps the job's checkpoint pointers, before Flink would. Flink deletes it when the
 * job ends, so its absence then always means that the job has ended, and never that it has yet to start.
 */
export async function createPointers(client: KubeClient, agent: Agent, launch: LaunchRecord): Promise<void> {
  const labels = { app: agent.metadata.name, type: FLINK_TYPE };
  const metadata = { name: pointersName(agent, launch), ...ownedBy(agent, labels) };
  await client.create(ConfigMaps, agent.metadata.namespace, { metadata }).catch(ignoring(409));
}

export async function readHighAvailability(
  client: KubeClient,
  agent: Agent,
  launch: LaunchRecord | undefined,
  all: boolean,
): Promise<HighAvailability> {
  const { namespace, name } = agent.metadata;
  const pointers =
    launch && (await client.get<Stored & { data?: object }>(ConfigMaps, namespace, pointersName(agent, launch)));
  const keys = pointers && Object.keys(pointers.data ?? {});
  const checkpointIds = keys?.flatMap((key) => /^checkpointID-(\d+)$/.exec(key)?.[1] ?? []).map(Number);
  if (!all) return { configMaps: [], checkpointIds };
  const query = { labelSelector: `app=${name},type=${FLINK_TYPE}` };
  const { items } = await client.list(pathOf(ConfigMaps, namespace), { query }, ({ metadata }) => metadata.name);
  return { configMaps: items.filter((found) => found.endsWith("-config-map")), checkpointIds };
}
