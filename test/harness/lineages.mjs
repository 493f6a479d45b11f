// A trace's shape, as lines that a test can compare.

/** Each span as the names from its root down to it, sorted. A span whose parent did not arrive starts with "?". */
export function lineages(spans) {
  const label = ({ name, kind }) => `${{ 2: "serves ", 3: "calls " }[kind] ?? ""}${name}`;
  const lineage = (span) => {
    const parent = spans.find(({ spanId, traceId }) => spanId === span.parentSpanId && traceId === span.traceId);
    return parent ? `${lineage(parent)} > ${label(span)}` : `${span.parentSpanId ? "? > " : ""}${label(span)}`;
  };
  return spans.map(lineage).sort();
}
