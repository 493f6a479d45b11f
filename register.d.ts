// Loading `tracehook/register` starts tracing from the OTEL_* variables. It exports nothing.
export {};
