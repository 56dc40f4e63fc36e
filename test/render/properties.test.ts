import fc from "fast-check";
import { expect, test } from "vitest";
import { stringifyJson } from "../../src/api/json.ts";
import { parseQuantity } from "../../src/render/quantity.ts";
import { attemptRender, ROLES, render, withMain } from "./agents.ts";
import { specs } from "./arbitraries.ts";

const runs = { seed: 6, numRuns: 100 };

function expectDistinct(items: any[] = [], field = "name") {
  const values = items.flatMap((item) => item[field] ?? []);
  expect(values).toEqual([...new Set(values)]);
}

test("no pod repeats a name, a port or a mount, and its memory is Flink's", () => {
  const property = fc.property(specs, (spec) => {
    const { pods, main, config } = render(spec);
    for (const role of ROLES) {
      const { containers, initContainers = [], volumes, imagePullSecrets, tolerations } = pods[role].spec;
      for (const list of [containers, initContainers, volumes, imagePullSecrets]) expectDistinct(list);
      expectDistinct(tolerations, "key");
      for (const { env, ports, volumeMounts } of [...containers, ...initContainers]) {
        for (const list of [env, ports]) expectDistinct(list);
        expectDistinct(ports, "containerPort");
        expectDistinct(volumeMounts, "mountPath");
      }
      const option = config[`${role}.memory.process.size`].replace("m", "Mi").replace("b", "");
      expect(parseQuantity(main(role).resources.requests.memory)).toBe(parseQuantity(option));
    }
  });
  fc.assert(property, runs);
});

function reversed(value: any): any {
  if (Array.isArray(value)) return value.map(reversed);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, item]) => [key, reversed(item)])
      .reverse(),
  );
}

test("rendering is deterministic, leaves its input alone, and ignores the order of keys", () => {
  const property = fc.property(specs, (spec) => {
    const written = structuredClone(spec);
    const { value } = attemptRender(spec);
    expect(spec).toEqual(written);
    expect(stringifyJson(attemptRender(written).value)).toBe(stringifyJson(value));
    expect(attemptRender(reversed(spec)).value).toEqual(value);
  });
  fc.assert(property, runs);
});

test("fields that the table does not list survive, even unknown ones", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.string(), fc.integer(), fc.boolean()),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom("name", "env", "ports", "constructor", "a.b"), tie("value"), {
        noNullPrototype: true,
      }),
    ),
  }));
  const property = fc.property(specs, value, (spec, future) => {
    const podTemplate = { metadata: { future }, ...withMain({ future }, { future }) };
    const { pods, main } = render(spec, { installation: { podTemplate } });
    for (const role of ROLES) {
      expect(JSON.stringify([pods[role].metadata.future, pods[role].spec.future, main(role).future])).toBe(
        JSON.stringify([future, future, future]),
      );
    }
  });
  fc.assert(property, runs);
});
