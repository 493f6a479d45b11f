//! The attached instruments of one JavaScript environment.
//!
//! Attach and detach are the cold path: each rebuilds the [`KindConfig`] of its kind, and nothing else does.

use std::collections::BTreeMap;

use super::instrument::Instrument;
use super::kind::Kind;
use crate::field_error::FieldError;
use crate::headers::list::HeaderLists;
use crate::{limits, log};

/// Identifies an attached instrument. Positive, and never reused.
pub type InstrumentId = i64;

/// What the instruments of one kind add up to.
#[derive(Debug, Default)]
pub struct KindConfig {
    /// The instruments, in attach order.
    pub members: Vec<InstrumentId>,
    /// Their inject names in attach order, repeats included.
    pub inject: HeaderLists,
}

/// The instruments by id, and what those of each kind add up to.
#[derive(Debug, Default)]
pub struct Registry {
    last_id: InstrumentId,
    instruments: BTreeMap<InstrumentId, Instrument>,
    configs: [KindConfig; Kind::ALL.len()],
}

impl Registry {
    /// Adds an instrument. A refusal changes nothing.
    pub fn attach(&mut self, instrument: Instrument) -> Result<InstrumentId, FieldError> {
        let kind = instrument.kind;
        let total = self.config(kind).inject.count() + instrument.inject.count();
        if total > limits::INJECT_NAMES_PER_KIND {
            let limit = limits::INJECT_NAMES_PER_KIND;
            let problem = format!("instruments of this type would inject {total} headers, and the limit is {limit}");
            return Err(FieldError::new("injectHeaders", problem));
        }
        self.last_id += 1;
        self.instruments.insert(self.last_id, instrument);
        self.rebuild(kind);
        if self.instruments.len() == limits::INSTRUMENTS_BEFORE_WARNING + 1 {
            let limit = limits::INSTRUMENTS_BEFORE_WARNING;
            log::warn(&format!("More than {limit} instruments are attached. Is a detach missing?"));
        }
        Ok(self.last_id)
    }

    /// Removes an instrument and returns its kind, or `None` if it is not attached.
    pub fn detach(&mut self, id: InstrumentId) -> Option<Kind> {
        let kind = self.instruments.remove(&id)?.kind;
        self.rebuild(kind);
        Some(kind)
    }

    /// The cached configuration of a kind.
    pub fn config(&self, kind: Kind) -> &KindConfig {
        &self.configs[kind as usize]
    }

    /// Every attached instrument, in attach order.
    pub fn instruments(&self) -> impl Iterator<Item = (InstrumentId, &Instrument)> {
        self.instruments.iter().map(|(&id, instrument)| (id, instrument))
    }

    fn rebuild(&mut self, kind: Kind) {
        let mut config = KindConfig::default();
        for (id, instrument) in self.instruments().filter(|(_, instrument)| instrument.kind == kind) {
            config.members.push(id);
            config.inject.request.extend_from_slice(&instrument.inject.request);
            config.inject.response.extend_from_slice(&instrument.inject.response);
        }
        self.configs[kind as usize] = config;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::headers::name::HeaderName;

    fn injecting(kind: Kind, response: &[&str]) -> Instrument {
        let response = response.iter().map(|name| HeaderName::for_injection(name).unwrap()).collect();
        Instrument {
            kind,
            name: "n".into(),
            version: "1".into(),
            capture: HeaderLists::default(),
            capture_trailers: Vec::new(),
            inject: HeaderLists { request: Vec::new(), response },
        }
    }

    fn response_names(registry: &Registry, kind: Kind) -> Vec<&str> {
        registry.config(kind).inject.response.iter().map(HeaderName::as_str).collect()
    }

    #[test]
    fn the_config_follows_attach_and_detach() {
        let mut registry = Registry::default();
        let first = registry.attach(injecting(Kind::Http, &["a", "b"])).unwrap();
        let second = registry.attach(injecting(Kind::Http, &["a"])).unwrap();
        registry.attach(injecting(Kind::Sql, &["c"])).unwrap();
        assert_eq!(response_names(&registry, Kind::Http), ["a", "b", "a"]);
        assert_eq!(registry.detach(first), Some(Kind::Http));
        assert_eq!(response_names(&registry, Kind::Http), ["a"]);
        assert_eq!(registry.config(Kind::Http).members, [second]);
    }

    #[test]
    fn ids_are_never_reused() {
        let mut registry = Registry::default();
        let id = registry.attach(injecting(Kind::S3, &[])).unwrap();
        registry.detach(id);
        assert_eq!(registry.detach(id), None);
        assert_eq!((id, registry.attach(injecting(Kind::S3, &[])).unwrap()), (1, 2));
    }

    #[test]
    fn the_limit_per_kind_refuses_without_a_trace() {
        let mut registry = Registry::default();
        for _ in 0..5 {
            registry.attach(injecting(Kind::Http, &["a"; 20])).unwrap();
        }
        assert!(registry.attach(injecting(Kind::Http, &["a"])).is_err());
        assert_eq!(registry.instruments().count(), 5);
        assert_eq!(registry.attach(injecting(Kind::Fetch, &["a"])), Ok(6));
    }
}
