export { installServices as setup } from "./install.ts";
