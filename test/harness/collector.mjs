// An OTLP/HTTP collector on raw sockets, which no adapter observes. It decodes the JSON protocol.

import { gunzipSync } from "node:zlib";
import { rawServer } from "./sockets.mjs";

export function answer(status = 200, { lines = [], body = "" } = {}) {
  return [`HTTP/1.1 ${status} Status`, `Content-Length: ${body.length}`, ...lines, "", body].join("\r\n");
}

function unchunk(body) {
  const start = body.indexOf("\r\n") + 2;
  const end = start + Number.parseInt(body, 16);
  return end === start ? "" : body.slice(start, end) + unchunk(body.slice(end + 2));
}

function toValue({ intValue, arrayValue, kvlistValue, bytesValue, ...rest }) {
  if (intValue !== undefined) return Number(intValue);
  if (arrayValue) return (arrayValue.values ?? []).map(toValue);
  if (kvlistValue) return toObject(kvlistValue.values);
  return bytesValue === undefined ? (Object.values(rest)[0] ?? null) : Buffer.from(bytesValue, "base64");
}

const toObject = (pairs = []) => Object.fromEntries(pairs.map(({ key, value }) => [key, toValue(value)]));
const withAttributes = (owner) => ({ ...owner, attributes: toObject(owner.attributes) });

/** The spans of a decoded request, with attributes as objects, each with its `resource` and `scope`. */
export function spansOf({ resourceSpans = [] }) {
  return resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans.flatMap(({ scope, spans }) =>
      spans.map((span) => ({
        ...withAttributes(span),
        events: (span.events ?? []).map(withAttributes),
        links: (span.links ?? []).map(withAttributes),
        milliseconds: Number(BigInt(span.endTimeUnixNano) - BigInt(span.startTimeUnixNano)) / 1e6,
        resource: toObject(resource.attributes),
        scope,
      })),
    ),
  );
}

/** The metrics of a decoded request, each with its `scope`, its `kind` and its `points`. */
export function metricsOf({ resourceMetrics = [] }) {
  const flatten = (scope, schemaUrl) => (metric) => {
    const kind = ["sum", "gauge", "histogram"].find((each) => each in metric);
    const { dataPoints, ...manner } = metric[kind];
    const points = dataPoints.map((point) => ({
      ...withAttributes(point),
      value: Number(point.asDouble ?? point.asInt),
    }));
    return { ...metric, ...manner, scope, schemaUrl, kind, points };
  };
  return resourceMetrics.flatMap(({ scopeMetrics }) =>
    scopeMetrics.flatMap(({ scope, schemaUrl, metrics }) => metrics.map(flatten(scope, schemaUrl))),
  );
}

/** The same for log records. */
export function logsOf({ resourceLogs = [] }) {
  return resourceLogs.flatMap(({ scopeLogs }) =>
    scopeLogs.flatMap(({ scope, logRecords }) =>
      logRecords.map((record) => ({
        ...withAttributes(record),
        body: record.body && toValue(record.body),
        scope: withAttributes(scope),
      })),
    ),
  );
}

/**
 * Starts a collector. `metrics` has the latest of each name, and `exports` the metrics of every request.
 * `reply(request, socket)` may give a raw answer of its own, or null for none; what it answers
 * itself is not kept. `serverOptions` are those of `rawServer`.
 */
export async function startCollector(reply = () => undefined, serverOptions = undefined) {
  const spans = [];
  const [metrics, exports, logs] = [{}, [], []];
  const server = await rawServer((request, socket) => {
    const sent = Buffer.from(
      request.values("transfer-encoding").length ? unchunk(request.body) : request.body,
      "latin1",
    );
    request.bytes = request.values("content-encoding")[0] === "gzip" ? gunzipSync(sent) : sent;
    request.at = performance.now();
    const own = reply(request, socket);
    if (own !== undefined) return own;
    if (request.values("content-type")[0] !== "application/json") return answer();
    const decoded = JSON.parse(request.bytes);
    spans.push(...spansOf(decoded));
    logs.push(...logsOf(decoded));
    if (decoded.resourceMetrics) exports.push(metricsOf(decoded));
    for (const metric of metricsOf(decoded)) metrics[metric.name] = metric;
    return answer(200, { body: "{}" });
  }, serverOptions);
  const variables = { OTEL_EXPORTER_OTLP_ENDPOINT: server.url, OTEL_EXPORTER_OTLP_PROTOCOL: "http/json" };
  return { ...server, spans, metrics, exports, logs, variables };
}
