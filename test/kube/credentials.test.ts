import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromServiceAccount } from "../../src/kube/credentials.ts";
import { folderWith } from "../support/cli.ts";

test("a pod's token is read from its file each time, so a rotated one is used", async () => {
  const folder = folderWith({ token: "first\n", "ca.crt": "ca", namespace: "system" });
  const header = async () => (await fromServiceAccount("https://api", folder)).options.headers;
  expect(await header()).toEqual({ authorization: "Bearer first" });
  writeFileSync(join(folder, "token"), "second");
  expect(await header()).toEqual({ authorization: "Bearer second" });
});

test("a pod without a token is told to mount one", async () => {
  await expect(fromServiceAccount("https://api", folderWith())).rejects.toThrow(/Mount its token/);
});
