//! The configuration that makes every property test repeatable and quick.

use proptest::test_runner::{Config, RngSeed};

pub fn config() -> Config {
    Config { cases: 512, rng_seed: RngSeed::Fixed(0x7ace), failure_persistence: None, ..Config::default() }
}
