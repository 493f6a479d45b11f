"""An OTLP collector made with grpcio. It prints its port, and then one line of JSON for each call.

Its arguments say how to answer the first calls for spans: "ok", "partial", or a code's name with an optional ":seconds" of
RetryInfo. With CERTIFICATE and KEY set, it speaks TLS and wants that same certificate of its clients.
"""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status
from opentelemetry.proto.collector.logs.v1 import logs_service_pb2, logs_service_pb2_grpc
from opentelemetry.proto.collector.metrics.v1 import metrics_service_pb2, metrics_service_pb2_grpc
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc

script = sys.argv[1:]


def note(context, signal, names):
    key = dict(context.invocation_metadata()).get("x-key")
    os.write(1, json.dumps({"signal": signal, "names": names, "key": key, "at": time.monotonic()}).encode() + b"\n")


class Traces(trace_service_pb2_grpc.TraceServiceServicer):
    def Export(self, request, context):
        note(context, "traces", [span.name for each in request.resource_spans for scope in each.scope_spans for span in scope.spans])
        code, _, seconds = (script.pop(0) if script else "ok").partition(":")
        response = trace_service_pb2.ExportTraceServiceResponse()
        if code == "partial":
            response.partial_success.rejected_spans = 1
            response.partial_success.error_message = "too old " * 50
            context.set_compression(grpc.Compression.Gzip)
        elif code != "ok":
            status = status_pb2.Status(code=grpc.StatusCode[code].value[0], message="não")
            if seconds:
                info = error_details_pb2.RetryInfo()
                info.retry_delay.FromMilliseconds(int(1000 * float(seconds)))
                status.details.add().Pack(info)
            context.abort_with_status(rpc_status.to_status(status))
        return response


class Metrics(metrics_service_pb2_grpc.MetricsServiceServicer):
    def Export(self, request, context):
        note(context, "metrics", [one.name for each in request.resource_metrics for scope in each.scope_metrics for one in scope.metrics])
        return metrics_service_pb2.ExportMetricsServiceResponse()


class Logs(logs_service_pb2_grpc.LogsServiceServicer):
    def Export(self, request, context):
        note(context, "logs", [one.body.string_value for each in request.resource_logs for scope in each.scope_logs for one in scope.log_records])
        return logs_service_pb2.ExportLogsServiceResponse()


server = grpc.server(ThreadPoolExecutor(4))
logs_service_pb2_grpc.add_LogsServiceServicer_to_server(Logs(), server)
trace_service_pb2_grpc.add_TraceServiceServicer_to_server(Traces(), server)
metrics_service_pb2_grpc.add_MetricsServiceServicer_to_server(Metrics(), server)
if "CERTIFICATE" in os.environ:
    certificate, key = (Path(os.environ[name]).read_bytes() for name in ("CERTIFICATE", "KEY"))
    port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([(key, certificate)], certificate, True))
else:
    port = server.add_insecure_port("127.0.0.1:0")
server.start()
print(port, flush=True)
server.wait_for_termination()
