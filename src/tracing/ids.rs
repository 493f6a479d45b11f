//! Trace and span ids, from the operating system's secure generator.

const DIGITS: &[u8; 16] = b"0123456789abcdef";

/// `count` random ids of 16 hex digits each, none of them all zeros. Two make a trace id.
pub fn random_hex(count: usize) -> Result<String, getrandom::Error> {
    let mut bytes = vec![0; count * 8];
    getrandom::fill(&mut bytes)?;
    for id in bytes.chunks_exact_mut(8).filter(|id| *id == [0; 8]) {
        id[7] = 1;
    }
    Ok(to_hex(&bytes))
}

/// Bytes as lower-case hex.
pub fn to_hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|b| [DIGITS[usize::from(b >> 4)], DIGITS[usize::from(b & 15)]]);
    String::from_utf8(digits.collect()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_distinct_hex() {
        let hex = random_hex(512).unwrap();
        assert!(hex.bytes().all(|b| DIGITS.contains(&b)));
        assert_eq!(hex.as_bytes().chunks(16).collect::<std::collections::HashSet<_>>().len(), 512);
        assert_eq!(to_hex(&[0x0f, 0xa0]), "0fa0");
    }
}
