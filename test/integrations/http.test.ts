import { expect, onTestFinished, test, vi } from "vitest";
import { fetchOk } from "../../src/integrations/http.ts";
import { modelServer } from "../support/model-server.ts";

// Alone in its file: the HTTP client's one shared timer must start on the fake clock.
test("a slow reply is not cut by the HTTP client's own limit of 300 s", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const server = await modelServer(() => {
    vi.advanceTimersByTime(400_000);
    return { raw: (response) => response.end("slow") };
  });
  expect(await (await fetchOk(server.url)).text()).toBe("slow");
});
