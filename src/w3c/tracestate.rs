//! The `tracestate` header of W3C Trace Context, level 2.

use crate::headers::value::trim;
use crate::limits;

/// Members that a `tracestate` may hold.
pub const MAX_MEMBERS: usize = 32;
const LONG_MEMBER: usize = 128;
const MAX_KEY: usize = 256;
const MAX_VALUE: usize = 256;

/// The key and value of each member, or `None` if the header must be discarded. A repeated key keeps its first value.
pub fn members(header: &str) -> Option<Vec<(&str, &str)>> {
    let mut members: Vec<(&str, &str)> = Vec::new();
    for (index, member) in header.split(',').map(trim).filter(|member| !member.is_empty()).enumerate() {
        let (key, value) = member.split_once('=')?;
        if index == MAX_MEMBERS || !is_key(key) || !is_value(value) {
            return None;
        }
        if members.iter().all(|(known, _)| *known != key) {
            members.push((key, value));
        }
    }
    Some(members)
}

/// The header without padding and empty members, or `None` if nothing valid is left.
pub fn normalize(header: &str) -> Option<String> {
    Some(write(members(header)?)).filter(|header| !header.is_empty())
}

/// Joins members. If they pass the limit of a header, the long ones go first, and then those on the right.
pub fn write(mut members: Vec<(&str, &str)>) -> String {
    let size = |(key, value): &(&str, &str)| key.len() + 1 + value.len();
    while members.iter().map(|member| size(member) + 1).sum::<usize>() > limits::HEADER_VALUE + 1 {
        members.remove(members.iter().rposition(|member| size(member) > LONG_MEMBER).unwrap_or(members.len() - 1));
    }
    members.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",")
}

fn is_key(key: &str) -> bool {
    let leads = |b: u8| matches!(b, b'a'..=b'z' | b'0'..=b'9');
    key.len() <= MAX_KEY
        && key.bytes().next().is_some_and(leads)
        && key.bytes().all(|b| leads(b) || b"_*/@-".contains(&b))
}

fn is_value(value: &str) -> bool {
    (1..=MAX_VALUE).contains(&value.len()) && value.bytes().all(|b| matches!(b, b' '..=b'~') && b != b'=')
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn drops_padding_but_keeps_a_leading_space_in_a_value() {
        assert_eq!(normalize(" a=1 ,,\tb@c= 2, a=3").as_deref(), Some("a=1,b@c= 2"));
    }

    #[test]
    fn one_bad_member_discards_all() {
        for bad in ["A=1", "=1", "b=", "b", "b=1=2", "_b=1", "b=é", &format!("b={}", "v".repeat(257))] {
            assert_eq!(normalize(&format!("a=1,{bad}")), None, "{bad}");
        }
    }

    #[test]
    fn thirty_three_members_discard_all() {
        let list = |count: usize| (0..count).map(|n| format!("k{n}=v")).collect::<Vec<_>>().join(",");
        assert_eq!(normalize(&list(32)), Some(list(32)));
        assert_eq!(normalize(&list(33)), None);
    }

    #[test]
    fn an_oversized_header_loses_long_members_first() {
        let long = (0..31).map(|n| format!("k{n:0>99}={}", "v".repeat(256))).collect::<Vec<_>>();
        assert_eq!(normalize(&format!("{},z=1", long.join(","))), Some(format!("{},z=1", long[..22].join(","))));
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn normalizing_twice_changes_nothing(header in "( ?[a-cA_]{1,2}=[ a-c=é]{1,3},{1,2}){0,4}") {
            if let Some(once) = normalize(&header) {
                prop_assert_eq!(normalize(&once), Some(once.clone()));
            }
        }
    }
}
