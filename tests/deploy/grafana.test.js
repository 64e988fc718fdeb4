// `@grafana/schema` holds TypeScript types, so a dashboard is checked by compiling it as a value of them.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import ts from "typescript";

import { DASHBOARDS, panelsOf } from "./dashboards.js";

const PLUGINS = { stat: "Stat", table: "Table", timeseries: "TimeSeries" };
const PRELUDE = `
  import type { Dashboard, FieldConfig } from "@grafana/schema";
  // JSON spells an enum as its value.
  type Json<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
  // A panel's plugin fills in the options that are left out.
  type Some<T> = T extends object ? { [K in keyof T]?: Some<T[K]> } : T;
`;

function declarations(dashboard) {
  const check = (value, type) => `(${JSON.stringify(value)}) satisfies ${type};`;
  const ofPanel = ({ type, options, fieldConfig: { defaults, overrides } }) => {
    const plugin = `import("@grafana/schema/dist/esm/raw/composable/${type}/panelcfg/x/${PLUGINS[type]}PanelCfg_types.gen")`;
    const overridden = overrides.flatMap((it) => it.properties).map(({ id, value }) => nest(id, value));
    const ofField = ({ custom, ...standard }) => [
      check(standard, "Json<FieldConfig>"),
      custom ? check(custom, `Some<Json<${plugin}.FieldConfig>>`) : "",
    ];
    return [check(options, `Some<Json<${plugin}.Options>>`), ...[defaults, ...overridden].flatMap(ofField)];
  };
  return [PRELUDE, check(dashboard, "Json<Dashboard>"), ...panelsOf(dashboard).flatMap(ofPanel)].join("\n");
}

const nest = (path, value) => path.split(".").reduceRight((inner, key) => ({ [key]: inner }), value);

/** The compiler's complaints about each dashboard. */
function faults(dashboards) {
  const files = new Map(dashboards.map((it, index) => [join(import.meta.dirname, `${index}.ts`), declarations(it)]));
  const settings = { strict: true, types: [], lib: ["es2022"], module: "preserve", moduleResolution: "bundler" };
  const { options } = ts.convertCompilerOptionsFromJson(settings, import.meta.dirname);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);
  const words = (fault) => ts.flattenDiagnosticMessageText(fault.messageText, "\n");
  return [...files.keys()].map((path) => program.getSemanticDiagnostics(program.getSourceFile(path)).map(words));
}

test("the dashboards fit Grafana's schema", () => {
  assert.equal(DASHBOARDS.length, 3);
  assert.deepEqual(faults(DASHBOARDS).flat(), []);
});

test("the schema check finds a wrong key or value at every depth", () => {
  const mistakes = [
    ['"graphTooltip":1', '"graphTooltip":7'],
    ['"gridPos"', '"gridPosition"'],
    ['"type":"query"', '"type":"queries"'],
    ['"graphMode":"none"', '"graphMode":"off"'],
    ['"stepAfter"', '"step"'],
    ['"custom.fillOpacity"', '"custom.opacity"'],
  ];
  const spoilt = mistakes.map(([right, wrong]) => JSON.parse(JSON.stringify(DASHBOARDS[0]).replace(right, wrong)));
  faults(spoilt).forEach((found, index) => assert.notDeepEqual(found, [], mistakes[index][1]));
});

test("panels have their own ids and places, and follow the data-source variable", () => {
  const overlap = (a, b) => a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h;
  for (const dashboard of DASHBOARDS) {
    for (const panel of dashboard.panels) {
      const clashes = dashboard.panels.filter(
        (other) => other.id === panel.id || overlap(other.gridPos, panel.gridPos),
      );
      assert.deepEqual(clashes, [panel]);
      assert.ok(panel.gridPos.x + panel.gridPos.w <= 24, panel.title);
    }
    for (const panel of panelsOf(dashboard)) assert.equal(panel.datasource.uid, "${datasource}", panel.title);
    const variables = dashboard.templating.list.map((variable) => variable.name);
    assert.ok(variables.includes("datasource") && variables.includes("asset"), dashboard.title);
  }
});
