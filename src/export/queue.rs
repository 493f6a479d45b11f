//! Gathers the items of one signal into requests, within the bounds of its queue.
//!
//! An item is encoded as it comes, so nothing that waits borrows from a batch. The bounds cover the outbox too, and when they
//! are reached it is the new item that is dropped.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::advice::Symptom;
use super::outbox::Outbox;
use crate::attributes::Resource;
use crate::limits;
use crate::otlp::Protocol;
use crate::otlp::request::request;

const LARGEST_SPARE: usize = 512 * 1024;

/// When a request leaves, and how much may wait for the collector.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// The longest that an item waits for others.
    pub delay: Duration,
    /// Items in one request.
    pub batch_items: usize,
    /// Items that wait, those being sent included.
    pub queue_items: usize,
    /// The same in bytes.
    pub queue_bytes: usize,
}

impl Bounds {
    /// How many log records JavaScript gathers before it hands them over. Each handover wakes two threads, so where the queue
    /// is long, one holds several requests. Someone who asks for small requests wants them soon.
    pub fn handover(&self) -> usize {
        if self.batch_items < 512 { self.batch_items } else { (self.queue_items / 32).clamp(512, 2048) }
    }
}

/// The next request.
#[derive(Default)]
struct Pending {
    /// Encoded items by scope.
    scopes: Vec<(String, Vec<u8>)>,
    items: u64,
    bytes: usize,
    due: Option<Instant>,
}

/// The request that is being filled, in front of an outbox.
pub struct Queue {
    outbox: Arc<Outbox>,
    bounds: Bounds,
    resource: Arc<Resource>,
    pending: Pending,
    /// Buffers of the last request's scopes. Growing new ones would copy every item and fault in fresh pages.
    spare: Vec<Vec<u8>>,
    /// The items and bytes that the outbox held when last asked, and when that was.
    load: (u64, usize, Instant),
    has_overflowed: bool,
}

impl Queue {
    /// An empty queue in front of `outbox`.
    pub fn new(outbox: Arc<Outbox>, bounds: Bounds, resource: Arc<Resource>) -> Self {
        let load = (0, 0, Instant::now());
        Self { outbox, bounds, resource, pending: Pending::default(), spare: Vec::new(), load, has_overflowed: false }
    }

    /// When the next request should leave.
    pub fn due(&self) -> Option<Instant> {
        self.pending.due
    }

    /// Looks at the outbox and the clock, once for all the items of a batch.
    pub fn begin_batch(&mut self) {
        let (items, bytes) = self.outbox.load();
        self.load = (items, bytes, Instant::now());
    }

    /// Says so if an item of the batch found no room.
    pub fn end_batch(&mut self) {
        if std::mem::take(&mut self.has_overflowed) {
            self.outbox.complain(&Symptom::FullQueue.with("the queue is full"), false);
        }
    }

    /// Adds the item that `encode` appends. Returns whether there was room.
    pub fn push(&mut self, scope: &str, encode: impl FnOnce(Protocol, &mut Vec<u8>)) -> bool {
        let Bounds { delay, batch_items, queue_items, queue_bytes } = self.bounds;
        let (pending, (items, bytes, now)) = (&mut self.pending, self.load);
        if items + pending.items >= queue_items as u64 || bytes + pending.bytes >= queue_bytes {
            self.has_overflowed = true;
            return false;
        }
        // Our own scope is empty, and `memcmp` can take 200 ns over an empty string's dangling pointer.
        let is_scope = |known: &String| if scope.is_empty() { known.is_empty() } else { known == scope };
        let place = pending.scopes.iter().position(|(known, _)| is_scope(known)).unwrap_or_else(|| {
            pending.scopes.push((scope.to_owned(), self.spare.pop().unwrap_or_default()));
            pending.scopes.len() - 1
        });
        let encoded = &mut pending.scopes[place].1;
        let before = encoded.len();
        encode(self.outbox.destination.protocol, encoded);
        let size = encoded.len() - before;
        if size > queue_bytes.min(limits::ITEM_BYTES) {
            encoded.truncate(before);
            pending.scopes.retain(|(_, encoded)| !encoded.is_empty());
            let item = self.outbox.signal.names().item;
            self.outbox.note(&format!("A {item} was dropped, because it is larger than the export queue or 60 MB"));
            return false;
        }
        pending.items += 1;
        pending.bytes += size;
        pending.due.get_or_insert(now + delay);
        if pending.items >= batch_items as u64 || pending.bytes >= limits::EXPORT_REQUEST_TARGET.min(queue_bytes / 2) {
            self.seal();
            self.begin_batch();
        }
        true
    }

    /// Lets the request leave if it has waited long enough or, when flushing, at once.
    pub fn seal_if_due(&mut self, now: Instant, is_flushing: bool) {
        if is_flushing || self.due().is_some_and(|due| due <= now) {
            self.seal();
        }
    }

    /// Hands the request to the outbox, if it holds anything.
    fn seal(&mut self) {
        let Pending { scopes, items, .. } = std::mem::take(&mut self.pending);
        if items > 0 {
            let Outbox { signal, destination, .. } = &*self.outbox;
            let (held, bytes) = self.outbox.load();
            let is_nearly_full =
                held as usize > self.bounds.queue_items / 4 * 3 || bytes > self.bounds.queue_bytes / 4 * 3;
            self.outbox.push(request(*signal, destination.protocol, &self.resource, &scopes), items, is_nearly_full);
        }
        let buffers = scopes.into_iter().rev().map(|(_, buffer)| buffer);
        self.spare = buffers.filter(|buffer| buffer.capacity() <= LARGEST_SPARE).collect();
        self.spare.iter_mut().for_each(Vec::clear);
    }
}
