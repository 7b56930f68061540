//! Interned byte strings, which hold the millions of small values of a search without an allocation each.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::ids::id;

id! {
    /// A byte string in a `Store`.
    Packed
}

/// A string for a store that may only be read just now. A new one waits in a scratch buffer.
#[derive(Clone, Copy)]
pub(super) enum Draft {
    Known(Packed),
    New { start: u32, length: u32, hash: u32 },
}

pub(super) struct Store {
    bytes: Vec<u8>,
    /// Where each string starts, and where the last one ends.
    starts: Vec<usize>,
    /// Keeping part of the hash spares a cache miss for each entry that a growing table moves.
    table: HashTable<(Packed, u32)>,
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

    pub(super) fn bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(super) fn get(&self, id: Packed) -> &[u8] {
        &self.bytes[self.starts[id.index()]..self.starts[id.index() + 1]]
    }

    pub(super) fn find(&self, key: &[u8]) -> Option<Packed> {
        self.find_hashed(key, FxBuildHasher.hash_one(key) as u32)
    }

    #[inline]
    fn find_hashed(&self, key: &[u8], hash: u32) -> Option<Packed> {
        self.table.find(spread(hash), |&(id, known)| known == hash && self.get(id) == key).map(|&(id, _)| id)
    }

    #[inline]
    pub(super) fn draft(&self, key: &[u8], scratch: &mut Vec<u8>) -> Draft {
        let hash = FxBuildHasher.hash_one(key) as u32;
        self.find_hashed(key, hash).map(Draft::Known).unwrap_or_else(|| {
            scratch.extend_from_slice(key);
            let end = u32::try_from(scratch.len()).expect("a batch is cut short long before it takes gigabytes");
            Draft::New { start: end - key.len() as u32, length: key.len() as u32, hash }
        })
    }

    #[inline]
    pub(super) fn read<'a>(&'a self, draft: Draft, scratch: &'a [u8]) -> &'a [u8] {
        match draft {
            Draft::Known(id) => self.get(id),
            Draft::New { start, length, .. } => &scratch[start as usize..][..length as usize],
        }
    }

    #[inline]
    pub(super) fn adopt(&mut self, draft: Draft, scratch: &[u8]) -> Packed {
        match draft {
            Draft::Known(id) => id,
            Draft::New { start, length, hash } => {
                self.intern_hashed(&scratch[start as usize..][..length as usize], hash)
            }
        }
    }

    pub(super) fn intern(&mut self, key: &[u8]) -> Packed {
        self.intern_hashed(key, FxBuildHasher.hash_one(key) as u32)
    }

    fn intern_hashed(&mut self, key: &[u8], hash: u32) -> Packed {
        self.find_hashed(key, hash).unwrap_or_else(|| {
            let id = Packed::new(self.len());
            self.table.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
            self.bytes.extend_from_slice(key);
            self.starts.push(self.bytes.len());
            id
        })
    }
}

/// The table reads both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_at_the_edge_of_each_length() {
        let near_powers = (0..63).flat_map(|bits| [-1, 0, 1].map(|near| (1i64 << bits) + near));
        let numbers: Vec<i64> = near_powers.flat_map(|number| [number, -number]).chain([i64::MIN, i64::MAX]).collect();
        let mut bytes = Vec::new();
        numbers.iter().for_each(|&number| put(&mut bytes, number));
        assert_eq!(Numbers(&bytes).collect::<Vec<_>>(), numbers);
    }

    #[test]
    fn a_store_keeps_each_string_once_and_tells_prefixes_apart() {
        let strings: Vec<Vec<u8>> =
            (0..3000usize).map(|number| vec![(number / 50) as u8 + 1; number % 50 + 1]).collect();
        let mut store = Store::default();
        let ids: Vec<Packed> = strings.iter().map(|string| store.intern(string)).collect();
        for (string, id) in strings.iter().zip(ids) {
            assert_eq!((store.intern(string), store.find(string)), (id, Some(id)));
            assert_eq!(store.get(id), string);
        }
        assert_eq!((store.len(), store.find(&[])), (strings.len(), None));
    }
}
