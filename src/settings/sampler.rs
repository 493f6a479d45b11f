//! The sampler. Each of the six standard ones comes down to whether a parent decides, and a ratio.

use super::source::Source;
use super::text::choice;

/// Whether a parent's decision is followed, and the share of the other traces that is sampled.
pub fn read_sampler(source: &Source) -> (bool, f64) {
    let samplers = [
        ("always_on", (false, Some(1.0))),
        ("always_off", (false, Some(0.0))),
        ("traceidratio", (false, None)),
        ("parentbased_always_on", (true, Some(1.0))),
        ("parentbased_always_off", (true, Some(0.0))),
        ("parentbased_traceidratio", (true, None)),
    ];
    let ratio = |text: &str| {
        text.parse()
            .ok()
            .filter(|ratio| (0.0..=1.0).contains(ratio))
            .ok_or_else(|| format!("{text:?} is not a number from 0 to 1"))
    };
    let (follows_parent, fixed) =
        source.get("sampler", "OTEL_TRACES_SAMPLER", choice(&samplers)).unwrap_or((true, Some(1.0)));
    let variable = || source.variable("OTEL_TRACES_SAMPLER_ARG", |text| fixed.map_or_else(|| ratio(text), Ok));
    let given = source.find("samplerArg", |place| place.parse("samplerArg", ratio), variable);
    // A sampler that was chosen over the ratio's head has put it aside on purpose.
    let sampler_rank = source.origin("sampler").map_or(usize::MAX, |origin| origin.rank);
    if let Some(unused) = source.origin("samplerArg").filter(|origin| fixed.is_some() && origin.rank <= sampler_rank) {
        source.warn(format!("Ignored {}: only a ratio sampler reads it. Set OTEL_TRACES_SAMPLER, or the option sampler, to parentbased_traceidratio", unused.name));
    }
    (follows_parent, fixed.or(given).unwrap_or(1.0))
}
