//! What is kept of Redis commands: the name and, where the first argument is known to be a key, that key.

use super::{Command, DatabaseFacts, cut_to_limit};

const LONGEST_NAME: usize = 32;
const MOST_SHOWN_ARGUMENTS: usize = 32;

/// The commands whose first argument is a key, in order.
const KEYED: &str = "APPEND BITCOUNT BITFIELD BITFIELD_RO BITPOS BLMOVE BLPOP BRPOP BRPOPLPUSH BZPOPMAX BZPOPMIN COPY \
    DECR DECRBY DEL DUMP EXISTS EXPIRE EXPIREAT EXPIRETIME GEOADD GEODIST GEOHASH GEOPOS GEORADIUS GEORADIUSBYMEMBER \
    GEOSEARCH GEOSEARCHSTORE GET GETBIT GETDEL GETEX GETRANGE GETSET HDEL HEXISTS HEXPIRE HEXPIREAT HEXPIRETIME HGET \
    HGETALL HGETDEL HGETEX HINCRBY HINCRBYFLOAT HKEYS HLEN HMGET HMSET HPERSIST HPEXPIRE HPEXPIREAT HPEXPIRETIME HPTTL \
    HRANDFIELD HSCAN HSET HSETEX HSETNX HSTRLEN HTTL HVALS INCR INCRBY INCRBYFLOAT JSON.ARRAPPEND JSON.DEL JSON.GET \
    JSON.MERGE JSON.MGET JSON.NUMINCRBY JSON.SET LCS LINDEX LINSERT LLEN LMOVE LPOP LPOS LPUSH LPUSHX LRANGE LREM LSET \
    LTRIM MGET MOVE MSET MSETNX PERSIST PEXPIRE PEXPIREAT PEXPIRETIME PFADD PFCOUNT PFMERGE PSETEX PTTL RENAME RENAMENX \
    RESTORE RPOP RPOPLPUSH RPUSH RPUSHX SADD SCARD SDIFF SDIFFSTORE SET SETBIT SETEX SETNX SETRANGE SINTER SINTERSTORE \
    SISMEMBER SMEMBERS SMISMEMBER SMOVE SORT SORT_RO SPOP SRANDMEMBER SREM SSCAN STRLEN SUBSTR SUNION SUNIONSTORE TOUCH \
    TTL TYPE UNLINK WATCH XACK XADD XAUTOCLAIM XCLAIM XDEL XLEN XPENDING XRANGE XREVRANGE XSETID XTRIM ZADD ZCARD \
    ZCOUNT ZDIFFSTORE ZINCRBY ZINTERSTORE ZLEXCOUNT ZMSCORE ZPOPMAX ZPOPMIN ZRANDMEMBER ZRANGE ZRANGEBYLEX \
    ZRANGEBYSCORE ZRANGESTORE ZRANK ZREM ZREMRANGEBYLEX ZREMRANGEBYRANK ZREMRANGEBYSCORE ZREVRANGE ZREVRANGEBYLEX \
    ZREVRANGEBYSCORE ZREVRANK ZSCAN ZSCORE ZUNIONSTORE";

static SORTED: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| KEYED.split_whitespace().collect());

/// `db.operation.name`.
pub fn operation_name(facts: &DatabaseFacts) -> String {
    let mut names = facts.commands.iter().map(name_of);
    let first = names.next();
    match first {
        Some(name) if facts.batch_size < 2 => name,
        Some(name) if names.all(|other| other == name) => [facts.batch, " ", &name].concat(),
        _ => facts.batch.to_owned(),
    }
}

/// `db.query.text`, with a line for each command.
pub fn query_text(commands: &[Command]) -> String {
    let mut text = String::with_capacity(64);
    for command in commands {
        let name = name_of(command);
        let has_key =
            !command.key.is_empty() && name.len() == command.text.len() && SORTED.binary_search(&&*name).is_ok();
        text.extend([if text.is_empty() { "" } else { "\n" }, &name]);
        for index in 0..command.size.min(MOST_SHOWN_ARGUMENTS) {
            text.extend([" ", if index == 0 && has_key { command.key } else { "?" }]);
        }
    }
    cut_to_limit(&mut text);
    text
}

/// An application may send anything as a command, such as a whole line with its arguments.
fn name_of(command: &Command) -> String {
    let name = command.text.split(' ').next().unwrap_or_default();
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphabetic() || matches!(byte, b'.' | b'_'));
    if is_name && (1..=LONGEST_NAME).contains(&name.len()) { name.to_ascii_uppercase() } else { "_OTHER".to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn commands(texts: &[&'static str]) -> Vec<Command<'static>> {
        texts.iter().map(|text| Command { text, key: "first", size: 2 }).collect()
    }

    #[test]
    fn only_a_known_key_is_kept() {
        assert!(SORTED.is_sorted());
        let sent = commands(&["set", "auth", "HELLO", "config", "acl", "migrate", "eval", "x.new", "GET a", "p4ss"]);
        let expected = "SET first ?\nAUTH ? ?\nHELLO ? ?\nCONFIG ? ?\nACL ? ?\nMIGRATE ? ?\nEVAL ? ?\nX.NEW ? ?\nGET ? ?\n_OTHER ? ?";
        assert_eq!(query_text(&sent), expected);
    }

    #[test]
    fn a_batch_is_named_for_its_command_if_all_agree() {
        let name = |texts: &[&'static str]| {
            let (batch_size, commands) = (texts.len(), commands(texts));
            operation_name(&DatabaseFacts { batch: "MULTI", batch_size, commands, ..DatabaseFacts::default() })
        };
        assert_eq!(
            [&["get"][..], &["get", "GET"], &["get", "set"], &[]].map(name),
            ["GET", "MULTI GET", "MULTI", "MULTI"]
        );
    }
}
