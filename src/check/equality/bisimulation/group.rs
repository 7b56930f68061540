//! A group of permutations, as a chain of stabilisers. See "Efficient Representation of Perm Groups".

use crate::ids::OrderedMap;
use crate::limits::{Limits, Stop};

/// The image of each point.
pub(super) type Permutation = Vec<usize>;

/// The permutations that leave all earlier points in place.
#[derive(Clone, Default)]
struct Level {
    generators: Vec<Permutation>,
    /// For each other point that this level's point can go to, one way to do that, and its inverse.
    moves: OrderedMap<usize, [Permutation; 2]>,
}

pub(super) struct Group(Vec<Level>);

fn then(first: &[usize], second: &[usize]) -> Permutation {
    first.iter().map(|&point| second[point]).collect()
}

fn inverse(permutation: &[usize]) -> Permutation {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(point, &image)| inverse[image] = point);
    inverse
}

impl Group {
    pub(super) fn trivial(points: usize) -> Group {
        Group(vec![Level::default(); points])
    }

    pub(super) fn contains(&self, permutation: &[usize], limits: &Limits) -> bool {
        let mut rest = permutation.to_vec();
        for (point, level) in self.0.iter().enumerate() {
            if rest[point] != point {
                let Some([_, back]) = level.moves.get(&rest[point]) else { return false };
                limits.charge(1 + rest.len() / 8);
                rest.iter_mut().for_each(|image| *image = back[*image]);
            }
        }
        true
    }

    pub(super) fn add(&mut self, generator: Permutation, limits: &Limits) -> Result<(), Stop> {
        self.add_at(0, generator, limits)
    }

    /// Whenever this is called, the later levels are complete.
    fn add_at(&mut self, point: usize, generator: Permutation, limits: &Limits) -> Result<(), Stop> {
        if self.contains(&generator, limits) {
            return Ok(());
        }
        let known = self.0[point].moves.values().map(|[forth, _]| then(forth, &generator));
        let mut pending: Vec<Permutation> = known.chain([generator.clone()]).collect();
        self.0[point].generators.push(generator);
        while let Some(product) = pending.pop() {
            limits.spend(product.len() / 4)?;
            let level = &mut self.0[point];
            if product[point] == point {
                self.add_at(point + 1, product, limits)?;
            } else if let Some([_, back]) = level.moves.get(&product[point]) {
                let staying = then(&product, back);
                self.add_at(point + 1, staying, limits)?;
            } else {
                pending.extend(level.generators.iter().map(|generator| then(&product, generator)));
                level.moves.insert(product[point], [product.clone(), inverse(&product)]);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ids::OrderedSet;

    fn closure(generators: &[Permutation]) -> OrderedSet<Permutation> {
        let (mut all, mut next) = (OrderedSet::from_iter([Vec::from_iter(0..5)]), 0);
        while let Some(known) = all.get_index(next).cloned() {
            all.extend(generators.iter().map(|generator| then(&known, generator)));
            next += 1;
        }
        all
    }

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_group_has_just_the_products_of_its_generators(
            generators in proptest::collection::vec(Just(Vec::from_iter(0..5)).prop_shuffle(), 0..3),
        ) {
            let (mut group, limits, products) = (Group::trivial(5), Limits::default(), closure(&generators));
            generators.into_iter().for_each(|generator| group.add(generator, &limits).unwrap());
            for permutation in closure(&[vec![1, 0, 2, 3, 4], vec![1, 2, 3, 4, 0]]) {
                prop_assert_eq!(group.contains(&permutation, &limits), products.contains(&permutation));
            }
        }
    }
}
