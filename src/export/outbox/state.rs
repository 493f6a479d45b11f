//! The requests that an outbox holds. Each counts against the queue's bounds until it is settled, even while it is being sent.

use std::collections::{BTreeSet, VecDeque};
use std::time::Instant;

use hyper::body::Bytes;
use memmap2::MmapMut;

use crate::export::pace::{Pace, Urgency};

/// Smaller bodies would waste too much of their last page.
const SMALLEST_MAPPED: usize = 32 << 10;

/// One encoded export request.
pub struct Request {
    pub serial: u64,
    pub body: Bytes,
    pub is_packed: bool,
    pub items: u64,
    pub bytes: usize,
    pub queued_at: Instant,
    pub failures: u32,
}

/// What the processor and the sender share, under one lock.
pub struct State {
    pub waiting: VecDeque<Request>,
    /// The serials, items and bytes of the requests that are waiting or being sent.
    pub unsettled: BTreeSet<u64>,
    pub items: u64,
    pub bytes: usize,
    pub last_serial: u64,
    /// The last serial that newer totals have made pointless.
    pub outdated: u64,
    pub sending: usize,
    pub pace: Pace,
    pub has_thread: bool,
    pub is_pressed: bool,
    /// While the process is ending, how many attempts have failed since.
    pub closing: Option<u32>,
    /// No more requests will come.
    pub is_closed: bool,
}

impl State {
    /// With no request yet.
    pub fn new(pace: Pace) -> Self {
        Self {
            waiting: VecDeque::new(),
            unsettled: BTreeSet::new(),
            items: 0,
            bytes: 0,
            last_serial: 0,
            outdated: 0,
            sending: 0,
            pace,
            has_thread: false,
            is_pressed: false,
            closing: None,
            is_closed: false,
        }
    }

    /// Puts a request last in line.
    pub fn admit(&mut self, body: Bytes, items: u64) {
        self.last_serial += 1;
        let (serial, bytes) = (self.last_serial, body.len());
        self.unsettled.insert(serial);
        self.items += items;
        self.bytes += bytes;
        self.waiting.push_back(Request {
            serial,
            body,
            is_packed: false,
            items,
            bytes,
            queued_at: Instant::now(),
            failures: 0,
        });
    }

    /// Forgets a request that has been sent or given up.
    pub fn release(&mut self, request: &Request) {
        self.unsettled.remove(&request.serial);
        self.items -= request.items;
        self.bytes -= request.bytes;
    }

    /// What is at stake in waiting.
    pub fn urgency(&self) -> Urgency {
        match self.closing {
            Some(_) => Urgency::Closing,
            None if self.is_pressed => Urgency::Pressed,
            None => Urgency::Calm,
        }
    }
}

/// The allocator would keep the memory of an outage's backlog for good. These pages go back as each request is sent.
pub fn in_own_pages(body: &[u8]) -> Option<Bytes> {
    let mut pages = (body.len() >= SMALLEST_MAPPED).then(|| MmapMut::map_anon(body.len()).ok())??;
    pages.copy_from_slice(body);
    Some(Bytes::from_owner(pages))
}
