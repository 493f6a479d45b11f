//! Looks up the collector's address.
//!
//! `ureq` resolves before every request, even on a kept connection, and starts a thread to do so. A busy service exports a
//! hundred times a second, so an answer is kept for a moment.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use ureq::Error;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::NextTimeout;

/// Shorter than the first backoff, so that a retry looks again.
const KEPT_FOR: Duration = Duration::from_millis(750);

/// Remembers the last answer of another resolver.
#[derive(Debug, Default)]
pub struct Remembering<Inner> {
    inner: Inner,
    last: Mutex<Option<(Uri, Instant, ResolvedSocketAddrs)>>,
}

impl<Inner: Resolver> Resolver for Remembering<Inner> {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        if let Some((asked, at, addresses)) = &*self.last.lock()
            && asked == uri
            && at.elapsed() < KEPT_FOR
        {
            return Ok(addresses.clone());
        }
        let addresses = self.inner.resolve(uri, config, timeout)?;
        *self.last.lock() = Some((uri.clone(), Instant::now(), addresses.clone()));
        Ok(addresses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicU16, Ordering};

    /// Answers with the number of the lookup as the port.
    #[derive(Debug, Default)]
    struct Counting(AtomicU16);

    impl Resolver for Counting {
        fn resolve(&self, _: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
            let mut addresses = self.empty();
            addresses.push(([127, 0, 0, 1], self.0.fetch_add(1, Ordering::Relaxed) + 1).into());
            Ok(addresses)
        }
    }

    #[test]
    fn an_answer_serves_only_its_own_address_and_only_for_a_moment() {
        let resolver = Remembering::<Counting>::default();
        let timeout = NextTimeout {
            after: Duration::from_secs(1).into(),
            reason: ureq::Timeout::Resolve,
            per_read: None,
            per_write: None,
        };
        let lookup = |uri| resolver.resolve(&Uri::from_static(uri), &Config::default(), timeout).unwrap()[0].port();
        assert_eq!(["http://a.test", "http://a.test", "http://b.test"].map(lookup), [1, 1, 2]);
        resolver.last.lock().as_mut().unwrap().1 -= KEPT_FOR;
        assert_eq!(lookup("http://b.test"), 3);
    }
}
