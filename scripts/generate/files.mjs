import { readFileSync } from "node:fs";
import { parse, stringify } from "yaml";
import { documentJsonSchema } from "../../dist/document/json-schema.js";
import { AGENT_RULES, LEADER_RULES } from "../../dist/operator/permissions.js";
import { customResourceDefinition } from "../../dist/resource/crd.js";
import { resourceJsonSchema } from "../../dist/resource/json-schema.js";
import { VERSION } from "../../dist/version.js";
import { chartMetadata, valuesSchema } from "./chart.mjs";
import { tables, withTables } from "./docs.mjs";
import { installObjects } from "./install.mjs";

const CHART = "charts/flink-agent-operator";

const read = (name) => readFileSync(new URL(`../../${name}`, import.meta.url), "utf8");
const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

/** As YAML 1.1, which kubectl and Helm read. */
function yaml(...documents) {
  const options = { version: "1.1", aliasDuplicateObjects: false, lineWidth: 120 };
  const texts = documents.map((document) => stringify(document, options));
  return `# Written by \`npm run generate\`.\n${texts.join("---\n")}`;
}

/** The contents that each generated file should have, by its path in the repository. */
export function generatedFiles() {
  const crd = customResourceDefinition();
  const rules = { agents: AGENT_RULES, leader: LEADER_RULES };
  const pages = ["docs/pod-templates.md", "docs/resource.md"].map((name) => [
    name,
    withTables(read(name), tables(crd)),
  ]);
  return {
    ...Object.fromEntries(pages),
    "schema/document.schema.json": json(documentJsonSchema()),
    "schema/flinkagent.schema.json": json(resourceJsonSchema()),
    [`crds/${crd.metadata.name}.yaml`]: yaml(crd),
    [`${CHART}/Chart.yaml`]: yaml(chartMetadata(VERSION)),
    [`${CHART}/values.schema.json`]: json(valuesSchema()),
    [`${CHART}/files/crd.yaml`]: yaml(crd),
    [`${CHART}/files/permissions.yaml`]: yaml(rules),
    "manifests/install.yaml": yaml(crd, ...installObjects(VERSION, parse(read(`${CHART}/values.yaml`)), rules)),
  };
}
