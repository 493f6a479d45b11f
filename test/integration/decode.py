"""Reads an OTLP request on standard input with the official Python types, strictly, and prints it as OTLP's JSON."""

import base64
import json
import sys

from google.protobuf import json_format
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


def convert_ids(value, convert):
    """OTLP writes ids in hex, where protobuf's JSON has base64."""
    if isinstance(value, list):
        return [convert_ids(item, convert) for item in value]
    if not isinstance(value, dict):
        return value
    ids = ("traceId", "spanId", "parentSpanId")
    return {key: convert(item) if key in ids else convert_ids(item, convert) for key, item in value.items()}


signal, content_type = sys.argv[1:]
request = {"traces": ExportTraceServiceRequest, "metrics": ExportMetricsServiceRequest, "logs": ExportLogsServiceRequest}[signal]()
body = sys.stdin.buffer.read()
if content_type == "application/json":
    json_format.ParseDict(convert_ids(json.loads(body), lambda text: base64.b64encode(bytes.fromhex(text)).decode()), request)
else:
    request.ParseFromString(body)
    size = request.ByteSize()
    request.DiscardUnknownFields()
    assert request.ByteSize() == size, "the request has fields that OTLP does not define"
decoded = json_format.MessageToDict(request, use_integers_for_enums=True)
print(json.dumps(convert_ids(decoded, lambda text: base64.b64decode(text).hex())))
