// Reads panels with their queries' results, and prints what Grafana's own library makes of them.
globalThis.window = globalThis;
globalThis.navigator ??= { languages: ["en-GB"] };
const grafana = require("@grafana/data");
const { lastValueFrom } = require("rxjs");

const theme = grafana.createTheme();
const COLORS = Object.fromEntries(
  ["green", "orange", "red"].map((name) => [theme.visualization.getColorByName(name).toLowerCase(), name]),
);
COLORS["#808080"] = "grey";

// The Grafana server's own code fills these two registries.
grafana.standardTransformersRegistry.setInit(() =>
  Object.values(grafana.standardTransformers)
    .filter((each, n, all) => all.indexOf(each) === n)
    .map((transformation) => ({ id: transformation.id, name: transformation.id, transformation })),
);
grafana.standardFieldConfigEditorRegistry.setInit(() =>
  ["unit", "min", "thresholds", "mappings", "links"].map((id) => ({
    id,
    name: id,
    path: id,
    process: grafana.identityOverrideProcessor,
    shouldApply: () => true,
  })),
);

function replaceVariables(text, scope) {
  const cell = scope?.__dataContext?.value;
  return text.replace(/\$\{__value\.raw\}/, () => cell.field.values[cell.rowIndex]);
}

function configured(panel, data) {
  return grafana.applyFieldOverrides({ data, fieldConfig: panel.fieldConfig, replaceVariables, theme });
}

function tile(panel, series) {
  const frames = series.map(({ value }) =>
    grafana.toDataFrame({ fields: [{ name: "Value", type: "number", values: [Number(value[1])] }] }),
  );
  const values = grafana.getFieldDisplayValues({
    data: configured(panel, frames),
    reduceOptions: panel.options.reduceOptions,
    fieldConfig: panel.fieldConfig,
    replaceVariables,
    theme,
  });
  return values
    .map(({ display }) => `${grafana.formattedValueToString(display)}, ${COLORS[display.color.toLowerCase()]}`)
    .join(" and ");
}

// The data source's table format has the time, a column for each label, and the value.
async function table(panel, series) {
  const labels = [...new Set(series.flatMap(({ metric }) => Object.keys(metric)))].sort();
  const fields = [
    { name: "Time", type: "time", values: series.map(({ value }) => value[0] * 1000) },
    ...labels.map((name) => ({ name, type: "string", values: series.map(({ metric }) => metric[name] ?? "") })),
    { name: "Value", type: "number", values: series.map(({ value }) => Number(value[1])) },
  ];
  const transformed = grafana.transformDataFrame(panel.transformations, [grafana.toDataFrame({ fields })]);
  const [frame] = configured(panel, await lastValueFrom(transformed));
  const cell = (field, row) =>
    field.getLinks({ valueRowIndex: row })[0]?.href ?? field.display(field.values[row]).text;
  return series.map((_, row) =>
    Object.fromEntries(frame.fields.map((each) => [grafana.getFieldDisplayName(each, frame), cell(each, row)])),
  );
}

async function main() {
  const shown = {};
  for (const [panel, series] of JSON.parse(require("node:fs").readFileSync(0, "utf8"))) {
    shown[panel.title] = panel.type === "stat" ? tile(panel, series) : await table(panel, series);
  }
  console.log(JSON.stringify(shown));
}

main();
