import { createRequire } from "node:module";

/** This package's version. It also names the images and the bridge's jars. */
export const VERSION: string = createRequire(import.meta.url)("../package.json").version;
