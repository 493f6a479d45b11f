//! The settings as a whole, from options and variables.

use serde_json::json;

use super::*;
use crate::export::destination::Destination;

fn read(options: Json, variables: &[(&str, &str)]) -> Result<(Settings, Vec<String>), FieldError> {
    read_with(options, variables, "")
}

fn read_with(options: Json, variables: &[(&str, &str)], file: &str) -> Result<(Settings, Vec<String>), FieldError> {
    let variables = variables.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned())).collect();
    Settings::read(
        &options,
        &variables,
        &File::parse(file, "t.toml", "/etc/shop".as_ref()).unwrap(),
        &json!({ "service.name": "unknown_service:node" }),
        &["http".into(), "undici".into()],
    )
}

/// Where these variables send spans.
pub fn destination(variables: &[(&str, &str)]) -> Arc<Destination> {
    read(json!({}), variables).unwrap().0.exporters[Signal::Traces].otlp.clone().unwrap()
}

fn urls(options: Json, variables: &[(&str, &str)]) -> [String; 2] {
    let (settings, _) = read(options, variables).unwrap();
    [Signal::Traces, Signal::Metrics].map(|signal| settings.exporters[signal].otlp.as_ref().unwrap().url.to_string())
}

#[test]
fn a_misspelt_variable_is_named_and_another_tools_is_not() {
    let variables =
        [("OTEL_SERVCE_NAME", "shop"), ("OTEL_TRACE_SAMPLER", "always_off"), ("OTEL_PYTHON_LOG_LEVEL", "info")];
    assert_eq!(
        read(json!({}), &variables).unwrap().1,
        [
            "Ignored OTEL_SERVCE_NAME: did you mean OTEL_SERVICE_NAME?",
            "Ignored OTEL_TRACE_SAMPLER: did you mean OTEL_TRACES_SAMPLER?"
        ]
    );
}

#[test]
fn a_general_endpoint_is_a_base_and_a_signals_is_used_as_given() {
    assert_eq!(urls(json!({}), &[]), ["http://localhost:4318/v1/traces", "http://localhost:4318/v1/metrics"]);
    let variables =
        [("OTEL_EXPORTER_OTLP_ENDPOINT", "https://a/otlp/?k=1"), ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "http://b")];
    assert_eq!(urls(json!({}), &variables), ["http://b/", "https://a/otlp/v1/metrics?k=1"]);
    let options = json!({ "endpoint": "http://c", "metrics": { "endpoint": "http://d/m" } });
    assert_eq!(urls(options, &variables), ["http://c/v1/traces", "http://d/m"]);
}

#[test]
fn each_bad_variable_warns_once_by_name_and_gives_the_default() {
    let bad = [
        ("OTEL_SDK_DISABLED", "1"),
        ("OTEL_TRACES_SAMPLER", "jaeger_remote"),
        ("OTEL_TRACES_SAMPLER_ARG", "0.1"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "0"),
        ("OTEL_BSP_SCHEDULE_DELAY", "-1"),
        ("OTEL_ATTRIBUTE_COUNT_LIMIT", "many"),
        ("OTEL_EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION", "base2_exponential_bucket_histogram"),
        ("OTEL_EXPERIMENTAL_CONFIG_FILE", "otel.yaml"),
        ("OTEL_RESOURCE_ATTRIBUTES", "service.name=kept,broken"),
        ("OTEL_EXPORTER_OTLP_ENDPOINT", "user:SECRET@collector:4318"),
        ("OTEL_EXPORTER_OTLP_HEADERS", "Bearer SECRET"),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "thrift"),
        ("OTEL_EXPORTER_OTLP_CERTIFICATE", "/no/such/file"),
        ("OTEL_EXPORTER_OTLP_CLIENT_KEY", "-----BEGIN PRIVATE KEY-----SECRET"),
        ("OTEL_CONFIG_FILE", "otel.yaml"),
    ];
    for (name, value) in bad {
        let (settings, warnings) = read(json!({}), &[(name, value), ("OTEL_SERVICE_NAME", " ")]).unwrap();
        assert!(matches!(&warnings[..], [only] if only.contains(name) && !only.contains("SECRET")), "{warnings:?}");
        assert!(!settings.is_disabled && settings.follows_parent);
        assert_eq!(
            (settings.span_bounds.queue_items, settings.limits.attributes, settings.propagators.len()),
            (65_536, 128, 2)
        );
        assert!(settings.resource.contains(&("service.name".into(), "unknown_service:node".into())));
    }
}

#[test]
fn a_bad_option_is_an_error_that_names_it() {
    let cases = [
        (json!({ "servicename": "a" }), "options: unknown key \"servicename\"; did you mean \"serviceName\"?"),
        (json!({ "traces": { "endpont": "a" } }), "traces: unknown key \"endpont\"; did you mean \"endpoint\"?"),
        (
            json!({ "redactPatterns": ["a", "(?=b)"] }),
            "redactPatterns: \"(?=b)\" is not a valid pattern: look-around, including look-ahead and look-behind, is not supported",
        ),
        (json!({ "redactedQueryKeys": ["a", 1] }), "redactedQueryKeys: item 2 must be a string that is not empty"),
        (
            json!({ "disabledInstrumentations": ["htp"] }),
            "disabledInstrumentations: unknown name \"htp\"; did you mean \"http\"?",
        ),
        (json!({ "traces": 1 }), "traces: must be an object"),
        (json!({ "samplerArg": 2 }), "samplerArg: \"2\" is not a number from 0 to 1"),
        (json!({ "headers": { "a": "b\n" } }), "headers: the value of \"a\" is illegal in a header"),
        (
            json!({ "captureHeaders": { "request": ["Cookie"] } }),
            "captureHeaders.request: \"cookie\" is a blocked header",
        ),
    ];
    for (options, message) in cases {
        assert_eq!(read(options, &[]).err().unwrap().to_string(), message);
    }
}

#[test]
fn options_win_and_headers_add_up() {
    let variables = [
        ("OTEL_RESOURCE_ATTRIBUTES", "service.name=a, team=x%2Cy"),
        ("OTEL_SERVICE_NAME", "b"),
        ("OTEL_TRACES_SAMPLER", "TraceIdRatio"),
        ("OTEL_TRACES_SAMPLER_ARG", "0.25"),
        ("OTEL_EXPORTER_OTLP_HEADERS", "a=1,b=1,c=Basic%20x=="),
        ("OTEL_EXPORTER_OTLP_TRACES_HEADERS", "a=2,B=2"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "9"),
    ];
    let (settings, _) = read(json!({ "headers": { "b": "3" }, "maxQueueSize": 7 }), &variables).unwrap();
    let headers = &settings.exporters[Signal::Traces].otlp.as_ref().unwrap().headers;
    assert_eq!(["a", "b", "c"].map(|name| headers[name].to_str().unwrap()), ["2", "3", "Basic x=="]);
    assert_eq!((settings.follows_parent, settings.sample_ratio, settings.span_bounds.batch_items), (false, 0.25, 7));
    for (key, value) in [("service.name", "b"), ("team", "x,y")] {
        assert!(settings.resource.contains(&(key.into(), value.into())));
    }
}

#[test]
fn printing_traces_sends_no_metrics_unless_an_endpoint_is_named() {
    let console = ("OTEL_TRACES_EXPORTER", "console");
    assert!(!read(json!({}), &[console]).unwrap().0.exporters[Signal::Metrics].is_on());
    assert!(read(json!({ "endpoint": "http://a" }), &[console]).unwrap().0.exporters[Signal::Metrics].is_on());
}

#[test]
fn no_proxy_exempts_hosts_subdomains_and_ranges_and_loopback_needs_none() {
    let is_proxied = |endpoint, no_proxy| {
        let to = destination(&[
            ("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint),
            ("all_proxy", "proxy:3128"),
            ("NO_PROXY", no_proxy),
        ]);
        to.proxies.for_url(&to.url).is_some()
    };
    let by_name = |no_proxy| is_proxied("https://otel.a.test", no_proxy);
    assert_eq!(["*", "b, A.test", "b .a.test", "otel.a.test:443"].map(by_name), [false; 4]);
    assert_eq!(["", "l.a.test", "a.test:80", "0.0.0.0/0"].map(by_name), [true; 4]);
    let by_address = |endpoint| is_proxied(endpoint, "192.0.2.0/25,2001:db8::/32");
    assert_eq!(
        ["http://192.0.2.7", "http://[2001:db8::1]", "http://192.0.2.200"].map(by_address),
        [false, false, true]
    );
    assert_eq!(
        ["http://LocalHost:1", "http://127.9.0.1", "http://[::1]", "http://a.localhost"].map(by_address),
        [false; 4]
    );
}

#[test]
fn grpc_has_its_own_port_and_method_and_may_leave_the_scheme_to_insecure() {
    let origin = |endpoint, insecure| {
        let names = ["PROTOCOL", "ENDPOINT", "INSECURE"].map(|name| format!("OTEL_EXPORTER_OTLP_{name}"));
        let to = destination(&[(&names[0], "grpc"), (&names[1], endpoint), (&names[2], insecure)]);
        assert_eq!(to.url.path(), "/opentelemetry.proto.collector.trace.v1.TraceService/Export");
        to.label()
    };
    assert_eq!(
        [origin("", ""), origin("a:1", ""), origin("a:1", "true")],
        ["http://localhost:4317", "https://a:1", "http://a:1"]
    );
    assert_eq!([origin("https://a/v1/traces", "true"), origin("http://a", "false")], ["https://a", "http://a"]);
}

#[test]
fn an_unknown_name_in_a_list_is_warned_of_and_replaced_by_nothing() {
    let (settings, warnings) =
        read(json!({}), &[("OTEL_PROPAGATORS", "b3multi,xray"), ("OTEL_METRICS_EXPORTER", "prometheus")]).unwrap();
    assert_eq!((settings.propagators, settings.exporters[Signal::Metrics].is_on()), (vec!["b3multi"], false));
    assert!(matches!(&warnings[..], [a, b] if a.contains("\"prometheus\"") && b.contains("\"xray\"")), "{warnings:?}");
    assert!(read(json!({ "propagators": ["xray"] }), &[]).is_err());
    assert_eq!(read(json!({}), &[("OTEL_LOGS_EXPORTER", "None"), ("OTEL_PYTHON_X", "1")]).unwrap().1, [""; 0]);
}

const FILE: &str = r#"[tracing]
service-name = "shop"
schedule-delay = 1
attribute-count-limit = 1
ignore-incoming = "/health"
traces.endpoint = "http://general/t"
headers = { x-key = "SECRET", x-team = "a" }
resource-attributes.deployment.environment.name = "test"

[services." shop ".tracing]
schedule-delay = 2
endpoint = "http://user:SECRET@shop"
capture-headers.request = ["X-Tenant"]

[services.stock.tracing]
schedule-delay = "soon"
"#;

fn shown(options: Json, variables: &[(&str, &str)], name: &str) -> String {
    let (settings, warnings) = read_with(options, variables, FILE).unwrap();
    let lines = report::report(&settings);
    assert!(warnings.is_empty() && lines.iter().all(|line| !line.value.contains("SECRET")), "{warnings:?}");
    let line = lines.into_iter().find(|line| line.name == name).unwrap();
    format!("{} from {}", line.value, line.origins.join(" and "))
}

#[test]
fn an_option_beats_a_variable_which_beats_the_services_table_and_then_the_general_one() {
    let delay = [("OTEL_BSP_SCHEDULE_DELAY", "3")];
    assert_eq!(shown(json!({ "scheduleDelay": 4 }), &delay, "scheduleDelay"), "4 ms from scheduleDelay");
    assert_eq!(shown(json!({}), &delay, "scheduleDelay"), "3 ms from OTEL_BSP_SCHEDULE_DELAY");
    assert_eq!(shown(json!({}), &[], "scheduleDelay"), "2 ms from t.toml:11");
    assert_eq!(shown(json!({}), &[("OTEL_SERVICE_NAME", "other")], "scheduleDelay"), "1 ms from t.toml:3");
    assert_eq!(shown(json!({}), &[("OTEL_SERVICE_NAME", "other")], "serviceName"), "other from OTEL_SERVICE_NAME");
    assert_eq!(shown(json!({}), &[], "traces.endpoint"), "http://shop/v1/traces from t.toml:12");
    let general = [("OTEL_ATTRIBUTE_COUNT_LIMIT", "9")];
    assert_eq!(shown(json!({}), &general, "attributeCountLimit"), "9 from OTEL_ATTRIBUTE_COUNT_LIMIT");
    assert_eq!(shown(json!({}), &[], "captureHeaders.request"), "x-tenant from t.toml:13");
    assert_eq!(shown(json!({}), &[], "resourceAttributes"), "deployment.environment.name=\"test\" from t.toml:8");
}

#[test]
fn the_files_headers_lie_beneath_the_variables() {
    let variables = [("OTEL_EXPORTER_OTLP_HEADERS", "x-team=b")];
    let (settings, _) = read_with(json!({}), &variables, FILE).unwrap();
    let headers = &settings.exporters[Signal::Metrics].otlp.as_ref().unwrap().headers;
    assert_eq!([&headers["x-key"], &headers["x-team"]], ["SECRET", "b"]);
    let expected = "x-key=<hidden>, x-team=<hidden> from t.toml:7 and OTEL_EXPORTER_OTLP_HEADERS";
    assert_eq!(shown(json!({}), &variables, "traces.headers"), expected);
}

#[test]
fn a_bad_key_costs_only_itself_and_is_named_with_its_line() {
    let cases = [
        ("ignoreIncoming = []", "tracing: unknown key \"ignoreIncoming\"; did you mean \"ignore-incoming\"?"),
        ("ignore-incoming = [\"health\"]", "ignore-incoming: \"health\" is not a path"),
        ("ignore-outgoing = [\"a b\"]", "ignore-outgoing: \"a b\""),
        ("max-queue-size = 0", "max-queue-size: \"0\" is not a whole number"),
        ("traces.endpont = 1", "traces: unknown key \"endpont\"; did you mean \"endpoint\"?"),
        ("headers = \"a=b\"", "headers: must be a table"),
        ("capture-headers.request = 7", "capture-headers.request: must be an array of header names"),
        ("certificate = \"ca.pem\"", "certificate: cannot read /etc/shop/ca.pem"),
        ("sampler-arg = 0.1", "only a ratio sampler reads it"),
    ];
    for (line, expected) in cases {
        let (settings, warnings) =
            read_with(json!({}), &[], &format!("[tracing]\nserver-timing = true\n{line}")).unwrap();
        assert!(settings.server_timing && warnings.len() == 1, "{line}: {warnings:?}");
        assert!(warnings[0].starts_with(&format!("Ignored t.toml:3: {expected}")), "{}", warnings[0]);
    }
    assert_eq!(read_with(json!({}), &[], "\ntracing = 1").unwrap().1, ["Ignored t.toml:2: tracing: must be a table"]);
}

#[test]
fn the_report_has_every_setting_that_can_be_given() {
    let error = read(json!({ "zzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzz": 1 }), &[]).err().unwrap().to_string();
    let lines = report::report(&read(json!({ "protocol": "grpc" }), &[]).unwrap().0);
    for option in error.split_once("one of ").unwrap().1.split(", ") {
        assert!(lines.iter().any(|line| line.name.split('.').any(|part| part == option)), "{option}");
    }
}

#[test]
fn a_bad_item_in_the_file_leaves_the_rest_of_its_list() {
    let file = r#"[tracing]
redact-patterns = ["a", "(?<=x)y"]
disabled-instrumentations = ["htp", "undici"]
capture-headers.request = ["cookie", "x-a"]"#;
    let (settings, warnings) = read_with(json!({}), &[], file).unwrap();
    assert_eq!(
        [
            settings.redactor.patterns.len(),
            settings.disabled_instrumentations.len(),
            settings.capture.request.len(),
            warnings.len()
        ],
        [1, 1, 1, 3]
    );
}
