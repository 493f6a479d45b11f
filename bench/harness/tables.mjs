// Results as Markdown tables, which read well in a terminal too.

export const NAMES = { bun: "Bun", node: "Node" };

export function table(header, rows) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

export const spread = ({ median, min, max }, digits = 1) =>
  `${median.toFixed(digits)} (${min.toFixed(digits)} to ${max.toFixed(digits)})`;

export function fraction(share) {
  if (share <= 0) return "none";
  return share < 1 ? `1/${(1 / share).toFixed(1)}` : `${share.toFixed(1)} times`;
}

export function stepsTable({ bun, node }) {
  const steps = [
    ["check with nothing attached", "check"],
    ["inject two headers", "inject"],
    ["build start attributes and call one hook", "start"],
  ];
  const row = ([name, key]) => [name, ...[bun, node].map((times) => times[key].toFixed(1))];
  return table(["step", "Bun, ns", "Node, ns"], steps.map(row));
}

export const HEADLINES = { service: "a real service", hello: "hello world" };

/** `result` gives the rows of a group by its id. */
export function headlineTable(result) {
  const row = ([group, title], [runtime, name]) => {
    const [bare, sdk, ours] = ["bare", "official SDK", "tracer"].map((wanted) =>
      result(`${runtime}-${group}`).find((each) => each.name === wanted),
    );
    const time = ({ median }) => `${median.toFixed(median < 100 ? 1 : 0)} µs`;
    return [
      `${title} on ${name}`,
      time(bare.cpu),
      time(sdk.added),
      `${time(ours.added)} (${fraction(ours.ofSdk.median)})`,
    ];
  };
  const rows = Object.entries(HEADLINES).flatMap((group) =>
    Object.entries(NAMES).map((runtime) => row(group, runtime)),
  );
  return table(["CPU per request", "bare", "the official SDK adds", "tracehook adds"], rows);
}

export function loadTable(rows) {
  const share = (row) => {
    if (row.name === "idle") return `${(100 * row.ofBare.median).toFixed(1)}% of bare`;
    return row.ofSdk ? fraction(row.ofSdk.median) : "";
  };
  return table(
    ["variant", "CPU per request, µs", "added, µs", "of the SDK's", "delivered", "p99, ms", "peak, MB"],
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

/** `results` has the rows of each group of calls, by its title. */
export function callsTable(results, unit = "µs") {
  const [scale, digits] = unit === "ns" ? [1000, 0] : [1, 1];
  const scaled = ({ median, min, max }) =>
    spread({ median: median * scale, min: min * scale, max: max * scale }, digits);
  const hasFloor = Object.values(results).some((rows) => rows.some(({ name }) => name === "floor"));
  const row = ([title, [bare, tracer, sdk, floor]]) => [
    title,
    (bare.cpu.median * scale).toFixed(digits),
    ...(hasFloor ? [floor ? scaled(floor.added) : ""] : []),
    scaled(tracer.added),
    sdk ? scaled(sdk.added) : "",
    sdk ? fraction(tracer.ofSdk.median) : "",
    tracer.delivered === undefined ? "" : `${(100 * Math.min(tracer.delivered, sdk?.delivered ?? 1)).toFixed(1)}%`,
  ];
  const adders = [...(hasFloor ? ["the floor"] : []), "tracehook", "the official SDK"];
  return table(
    [`CPU per call, ${unit}`, "bare", ...adders.map((name) => `${name} adds`), "of the SDK's", "delivered"],
    Object.entries(results).map(row),
  );
}

export function startupTable(results) {
  const row = ([runtime, { tracer, sdk, share }]) => [
    { ...NAMES, uncachedBun: "Bun, with no transpiler cache" }[runtime],
    spread(tracer, 0),
    spread(sdk, 0),
    fraction(share),
  ];
  return table(
    ["runtime", "tracer adds, ms", "official SDK adds, ms", "of the SDK's"],
    Object.entries(results).map(row),
  );
}

export function accumulatorTable(results) {
  const cells = (index) =>
    Object.values(results).flatMap((checkpoints) => {
      const { messages, milliseconds, megabytes } = checkpoints[index];
      return [((1e3 * milliseconds) / messages).toFixed(1), megabytes.toFixed(0)];
    });
  const header = Object.keys(results).flatMap((runtime) => [
    `${NAMES[runtime]}, µs per message`,
    `${NAMES[runtime]}, MB`,
  ]);
  return table(
    ["messages", ...header],
    [0, 1, 4, 9].map((index) => [results.bun[index].messages.toLocaleString("en"), ...cells(index)]),
  );
}

export function soakTable(results) {
  const count = (key) => (result) => result[key].toLocaleString("en");
  const rows = {
    requests: count("requests"),
    "requests that failed": count("failed"),
    "attach and detach cycles": count("cycles"),
    "starts, which are also spans made": count("starts"),
    ends: count("ends"),
    errors: count("errors"),
    "spans exported": count("exported"),
    "spans dropped": count("dropped"),
    "spans made and exported around the outage": ({ outage }) =>
      `${count("made")(outage)} and ${count("exported")(outage)}`,
    "memory after the warm-up and at the end, MB": ({ memory }) =>
      [memory.first, memory.last].map((bytes) => (bytes / 2 ** 20).toFixed(1)).join(" and "),
    "growth, bytes a request": ({ memory: { growth } }) => spread(growth),
    "checks not met": ({ broken }) => broken.join("; ") || "none",
  };
  const header = ["", ...Object.keys(results).map((runtime) => NAMES[runtime])];
  return table(
    header,
    Object.entries(rows).map(([name, cell]) => [name, ...Object.values(results).map(cell)]),
  );
}
