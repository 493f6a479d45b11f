// Loading `tracehook/register` starts tracing from the OTEL_* variables, and forwarding from tracehook.toml.
// It exports nothing.
export {};
