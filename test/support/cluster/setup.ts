import { IMAGES } from "./places.mjs";
import { provider } from "./provider.mjs";

/** Starts the cluster and loads today's images. A cluster that was up already is reused, and left up. */
export default async function setup() {
  const wasUp = await provider.isUp();
  const teardown = async () => {
    if (!wasUp) await provider.down();
  };
  try {
    await provider.up();
    const targets = process.env.TEST_IMAGES?.split(",").filter(Boolean) ?? Object.keys(IMAGES);
    for (const target of targets) await provider.load(target);
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
