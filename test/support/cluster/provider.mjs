import { clusterName } from "./places.mjs";

/** `prepare`, `isUp`, `up`, `load` and `down`, of the cluster that TEST_CLUSTER names. */
export const provider = await import(clusterName === "kind" ? "./kind-cluster.mjs" : "./own-cluster.mjs");
