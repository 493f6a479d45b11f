// Results as Markdown tables, which read well in a terminal too.

export function table(header, rows) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

export const spread = ({ median, min, max }, digits = 1) =>
  `${median.toFixed(digits)} (${min.toFixed(digits)} to ${max.toFixed(digits)})`;

export const fraction = (share) => (share > 0 ? `1/${(1 / share).toFixed(1)}` : "none");

export function stepsTable({ bun, node }) {
  const steps = [
    ["check with nothing attached", "check", 5],
    ["inject two headers", "inject", 200],
    ["build start attributes and call one hook", "start", 650],
  ];
  const row = ([name, key, budget]) => [name, String(budget), ...[bun, node].map((times) => times[key].toFixed(1))];
  return table(["step", "budget, ns", "Bun, ns", "Node, ns"], steps.map(row));
}

export function loadTable(rows) {
  const share = (row) => {
    if (row.name === "idle") return `${(100 * row.ofBare.median).toFixed(1)}% of bare`;
    return row.ofSdk ? fraction(row.ofSdk.median) : "";
  };
  return table(
    ["variant", "CPU per request, µs", "added, µs", "of the SDK's", "spans delivered", "p99, ms", "peak, MB"],
    rows.map((row) => [
      row.name,
      spread(row.cpu),
      row.added ? spread(row.added) : "",
      share(row),
      row.delivered === undefined ? "" : `${(100 * row.delivered).toFixed(1)}%`,
      row.p99.toFixed(1),
      row.peak.toFixed(0),
    ]),
  );
}
