//! Trace and span ids, from the operating system's secure generator.

/// Fills `words` with random ids of two words each, none of them all zeros. Two make a trace id.
pub fn fill(words: &mut [i32]) -> Result<(), getrandom::Error> {
    let mut bytes = vec![0; size_of_val(words)];
    getrandom::fill(&mut bytes)?;
    for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
        *word = i32::from_ne_bytes(*bytes);
    }
    words.chunks_exact_mut(2).filter(|id| *id == [0, 0]).for_each(|id| id[1] = 1);
    Ok(())
}

/// 32 random hex digits.
pub fn random_hex() -> Result<String, getrandom::Error> {
    Ok(format!("{:016x}{:016x}", getrandom::u64()?, getrandom::u64()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_distinct() {
        let mut words = [0; 1024];
        fill(&mut words).unwrap();
        assert_eq!(words.chunks(2).collect::<std::collections::HashSet<_>>().len(), 512);
    }
}
