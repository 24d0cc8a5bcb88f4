//! A map that is built once and takes no more room than its entries, for there are many small ones.

use std::collections::BTreeMap;

/// Of entries with one key, the last is kept.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct SortedMap<K, V>(Box<[(K, V)]>);

impl<K: Ord, V> SortedMap<K, V> {
    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries_from(key).first().filter(|entry| entry.0 == *key).map(|entry| &entry.1)
    }

    pub fn entries_from(&self, key: &K) -> &[(K, V)] {
        &self.0[self.0.partition_point(|entry| entry.0 < *key)..]
    }

    pub fn entries(&self) -> &[(K, V)] {
        &self.0
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for SortedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = BTreeMap::new();
        map.extend(entries);
        Self(map.into_iter().collect())
    }
}
