//! Interned byte strings, which hold the millions of small values of a search without an allocation each.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::ids::id;

id! {
    /// A byte string in a `Store`.
    Packed
}

pub(super) struct Store {
    bytes: Vec<u8>,
    /// Where each string starts, and where the last one ends.
    starts: Vec<usize>,
    table: HashTable<Packed>,
}

impl Default for Store {
    fn default() -> Self {
        Store { bytes: Vec::new(), starts: vec![0], table: HashTable::new() }
    }
}

impl Store {
    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn get(&self, id: Packed) -> &[u8] {
        &self.bytes[self.starts[id.index()]..self.starts[id.index() + 1]]
    }

    pub(super) fn find(&self, key: &[u8]) -> Option<Packed> {
        self.table.find(FxBuildHasher.hash_one(key), |&id| self.get(id) == key).copied()
    }

    pub(super) fn intern(&mut self, key: &[u8]) -> Packed {
        let Store { bytes, starts, table } = self;
        let get = |id: &Packed| &bytes[starts[id.index()]..starts[id.index() + 1]];
        let next = Packed::new(starts.len() - 1);
        let entry = table.entry(FxBuildHasher.hash_one(key), |id| get(id) == key, |id| FxBuildHasher.hash_one(get(id)));
        let id = *entry.or_insert(next).get();
        if id == next {
            bytes.extend_from_slice(key);
            starts.push(bytes.len());
        }
        id
    }
}

/// Appends a number in as few bytes as it needs: one for -64 to 63.
#[inline]
pub(super) fn put(bytes: &mut Vec<u8>, number: i64) {
    let mut rest = ((number << 1) ^ (number >> 63)) as u64;
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
}

/// The numbers that `put` wrote.
#[derive(Clone)]
pub(super) struct Numbers<'a>(pub(super) &'a [u8]);

impl Numbers<'_> {
    #[inline]
    pub(super) fn number(&mut self) -> i64 {
        self.next().expect("what is read was written")
    }

    #[inline]
    pub(super) fn index(&mut self) -> usize {
        self.number() as usize
    }
}

impl Iterator for Numbers<'_> {
    type Item = i64;

    #[inline]
    fn next(&mut self) -> Option<i64> {
        let (mut coded, mut shift) = (0u64, 0);
        loop {
            let (&byte, rest) = self.0.split_first()?;
            self.0 = rest;
            coded |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some((coded >> 1) as i64 ^ -((coded & 1) as i64));
            }
            shift += 7;
        }
    }
}
