import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import fc from "fast-check";
import { expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { parseJson, stringifyJson } from "../../src/api/json.ts";
import { compileAgent } from "../../src/document/compile.ts";
import { type Checked, hasErrors } from "../../src/document/diagnostic.ts";
import { documentJsonSchema } from "../../src/document/json-schema.ts";
import { checkResource, referencedConfigMaps } from "../../src/resource/check.ts";
import { resourceJsonSchema } from "../../src/resource/json-schema.ts";
import { SHARED_DOCUMENT, WHOLE_DOCUMENT } from "./support.ts";

const seeded = (numRuns: number) => ({ seed: 4, numRuns });
const text = WHOLE_DOCUMENT + SHARED_DOCUMENT;
const committed = (name: string) => JSON.parse(readFileSync(new URL(`../../schema/${name}`, import.meta.url), "utf8"));

const manifest = {
  apiVersion: "flinkagent.dev/v1alpha1",
  kind: "FlinkAgent",
  metadata: { name: "support" },
  spec: {
    document: parse(text),
    documentsFrom: [{ configMapKeyRef: { name: "shared", key: "a.yaml" } }],
    parameters: { model: "big" },
    code: { files: { "a.ts": "" }, configMap: { name: "shared" } },
    input: { files: { path: "/in" } },
    flinkConfiguration: { agent: { "max-retries": 2 } },
    jobManager: { podTemplateFrom: { configMapKeyRef: { name: "shared", key: "a.yaml" } } },
  },
};

const word = fc.constantFrom(
  ..."name on true listen_to text messages url definition function tool_type type paths clazz strict source extra".split(
    " ",
  ),
);
const plainValue = fc.oneof(
  fc.constantFrom<unknown>(null, "", "x", "java", "remote_function", "model_built_in", 0, 7, true, [], {}),
  fc.constantFrom<unknown>(["input"], [""], [7], [{}], { name: "x" }, [{ content: "hi" }], [{ name: "n", text: "t" }]),
);

/** `base` with a few values replaced, removed or added, anywhere in it. */
function edited(base: object, value: fc.Arbitrary<unknown>) {
  const edit = fc.record({ at: fc.nat(), kind: fc.constantFrom("set", "remove", "add"), key: word, value });
  return fc.array(edit, { minLength: 1, maxLength: 2 }).map((edits) => {
    const copy = structuredClone(base);
    for (const { at, kind, key, value } of edits) {
      const slots = slotsIn(copy);
      const [holder, name] = slots[at % slots.length] ?? [copy, key];
      if (kind === "set") holder[name] = structuredClone(value);
      else if (Array.isArray(holder)) holder.splice(Number(name), 1);
      else if (kind === "remove") delete holder[name];
      else holder[key] = structuredClone(value);
    }
    return copy;
  });
}

function slotsIn(value: any): Array<[any, string]> {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(value).flatMap((key): Array<[any, string]> => [[value, key], ...slotsIn(value[key])]);
}

function expectValueOrErrors({ value, diagnostics }: Checked<unknown>) {
  expect(value === undefined).toBe(hasErrors(diagnostics));
  for (const { cause, fix } of diagnostics) expect(`${cause}|${fix}`).toMatch(/^.+[.?]\|.+[.?]$/s);
  if (value) expect(stringifyJson(parseJson(stringifyJson(value)))).toBe(stringifyJson(value));
}

it("gives a plan or located errors for any damage to the text", () => {
  const piece = fc.oneof(
    fc.constantFrom(
      ..."{}[]:,-?*&!|>'\"#%@\t\n\0\uFEFF\uD800",
      "<<: ",
      "&a ",
      "*a",
      "---\n",
      "${",
      "!!int ",
      "? ",
      ".inf",
    ),
    fc.string({ maxLength: 4 }),
  );
  const damage = fc.array(fc.tuple(fc.nat(text.length), fc.nat(12), piece), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(damage, (cuts) => {
      const damaged = cuts.reduce((all, [at, length, put]) => all.slice(0, at) + put + all.slice(at + length), text);
      const result = compileAgent([damaged]);
      expectValueOrErrors(result);
      for (const { code, position } of result.diagnostics) {
        if (!code.endsWith("-agent")) expect(position?.line).toBeLessThanOrEqual(damaged.split("\n").length + 1);
      }
    }),
    seeded(400),
  );
});

it("gives the same result for a document as an object and as text, whatever its values", () => {
  fc.assert(
    fc.property(edited(parse(text), fc.oneof(plainValue, fc.jsonValue({ maxDepth: 2 }))), (document) => {
      const [fromObject, fromText] = [compileAgent([document]), compileAgent([stringify(document)])];
      expectValueOrErrors(fromObject);
      expect(stringifyJson(fromText.value)).toEqual(stringifyJson(fromObject.value));
      const codes = ({ diagnostics }: Checked<unknown>) => diagnostics.map(({ code }) => code).sort();
      expect(codes(fromText)).toEqual(codes(fromObject));
    }),
    seeded(150),
  );
});

it("gives an agent or errors for any damage to a resource", () => {
  const small = { ...manifest, spec: { ...manifest.spec, document: "agents: [{name: a}]" } };
  fc.assert(
    fc.property(fc.oneof(edited(small, fc.oneof(plainValue, fc.jsonValue())), fc.jsonValue()), (object) => {
      const allowed = referencedConfigMaps(object);
      const result = checkResource(object, (name) => {
        expect(allowed).toContain(name);
        return { data: { "a.yaml": "{}" } };
      });
      expectValueOrErrors(result);
    }),
    seeded(600),
  );
});

it("has the generated schemas committed", () => {
  expect(committed("document.schema.json")).toEqual(documentJsonSchema());
  expect(committed("flinkagent.schema.json")).toEqual(resourceJsonSchema());
});

const STRUCTURE = /^(unknown-field|missing-field|wrong-type|invalid-value|exactly-one|unquoted-\w+)$/;

it("agrees with ajv and the JSON Schema on the structure of documents", () => {
  const validate = new Ajv({ strictTypes: false }).compile(committed("document.schema.json"));
  const verdicts = { true: 0, false: 0 };
  fc.assert(
    fc.property(edited(parse(text), plainValue), (document) => {
      // The schema lets a provider's options through; what they must be is known to the loader alone.
      const structural = compileAgent([document]).diagnostics.filter(
        ({ code, path }) => STRUCTURE.test(code) && !isProviderOption(path.slice(path[0] === "agents" ? 2 : 0)),
      );
      const valid = validate(document);
      verdicts[`${valid}`]++;
      expect(structural.length === 0, stringifyJson([structural, validate.errors])).toBe(valid);
    }),
    seeded(1200),
  );
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(200);
});

function isProviderOption([section, , field]: ReadonlyArray<string | number>) {
  const options = ["connection", "prompt", "tools", "model", "embedding_model"];
  return /_(connections|setups|stores)$/.test(String(section)) && options.includes(String(field));
}

it("describes the embedded document in the resource's schema", () => {
  const validate = new Ajv({ strictTypes: false }).compile(committed("flinkagent.schema.json"));
  expect(validate(manifest)).toBe(true);
  expect(validate({ ...manifest, spec: { ...manifest.spec, document: text } })).toBe(true);
  expect(validate({ ...manifest, spec: { ...manifest.spec, document: { agnets: [] } } })).toBe(false);
  expect(validate({ ...manifest, metadata: { name: "Support" } })).toBe(false);
});
