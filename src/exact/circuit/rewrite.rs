//! Rewrites a circuit so that its decision diagram is smaller, and more of it falls into independent modules.
//!
//! Invariant: every step is an identity of Boolean algebra, so the function stays the same. A gate with several users is never taken
//! apart, since each would need its own copy.

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::{Circuit, Gate, Gates, Literal};

/// Each round factors one level deeper. On benchmark trees nothing is gained after about eight.
const MOST_ROUNDS: usize = 12;

/// One pass from a circuit to its next form.
struct Pass<'a> {
    old: &'a Gates,
    /// How often each old gate is an argument. The root counts as used twice, so that it stays whole.
    uses: Vec<u32>,
    new: Gates,
    copies: Vec<Literal>,
}

impl<'a> Pass<'a> {
    fn new(old: &'a Gates, root: Literal) -> Self {
        let mut uses = vec![0; old.0.len()];
        uses[root.gate()] = 2;
        for (place, gate) in old.0.iter().enumerate().rev() {
            if uses[place] > 0 {
                gate.args().iter().for_each(|arg| uses[arg.gate()] += 1);
            }
        }
        Self { old, uses, new: Gates::new(), copies: vec![Literal::TRUE; old.0.len()] }
    }

    fn copy(&self, literal: Literal) -> Literal {
        self.copies[literal.gate()].not_if(literal.is_complement())
    }

    /// The arguments of an old AND gate that has one user.
    fn private_and(&self, literal: Literal) -> Option<&'a [Literal]> {
        match &self.old.0[literal.gate()] {
            Gate::And(args) if self.uses[literal.gate()] == 1 => Some(args),
            _ => None,
        }
    }

    /// Copies the gates that are used and not skipped, with each AND gate as `and` makes it from its old arguments.
    fn run(
        mut self,
        root: Literal,
        is_skipped: &[bool],
        and: &dyn Fn(&mut Self, &[Literal]) -> Literal,
    ) -> (Gates, Literal) {
        for (place, gate) in self.old.0.iter().enumerate() {
            if self.uses[place] > 0 && !is_skipped[place] {
                self.copies[place] = match gate {
                    Gate::And(args) => and(&mut self, args),
                    Gate::AtLeast(k, args) => {
                        let args = args.iter().map(|&arg| self.copy(arg)).collect();
                        self.new.at_least(*k, args)
                    }
                    Gate::True | Gate::Input(_) => self.new.insert(gate.clone()),
                };
            }
        }
        let root = self.copy(root);
        (self.new, root)
    }

    /// The old AND gates that are used, with their places.
    fn ands(&self) -> impl Iterator<Item = (usize, &'a [Literal])> {
        self.old.0.iter().enumerate().filter_map(|(place, gate)| match gate {
            Gate::And(args) if self.uses[place] > 0 => Some((place, &args[..])),
            _ => None,
        })
    }
}

/// Coalescing: a ∧ (b ∧ c) = a ∧ b ∧ c. Each AND gate that is left is then [factored](factored).
fn coalesced_and_factored(gates: &Gates, root: Literal) -> (Gates, Literal) {
    let (pass, mut is_merged) = (Pass::new(gates, root), vec![false; gates.0.len()]);
    for &arg in pass.ands().flat_map(|(_, args)| args) {
        is_merged[arg.gate()] = !arg.is_complement() && pass.private_and(arg).is_some();
    }
    pass.run(root, &is_merged, &|pass, args| {
        let (mut waiting, mut kept, mut products) = (args.to_vec(), Vec::new(), Vec::new());
        while let Some(arg) = waiting.pop() {
            let copy = pass.copy(arg);
            match (pass.private_and(arg), &pass.new.0[copy.gate()]) {
                (Some(inner), _) if !arg.is_complement() => waiting.extend(inner),
                (Some(_), Gate::And(inner)) if copy.is_complement() => products.push(inner.clone()),
                _ => kept.push(copy),
            }
        }
        factored(&mut pass.new, kept, products)
    })
}

/// The AND of `kept` and of the complement of each of `products`, whose arguments are sorted.
///
/// Absorption: a ∧ ¬(¬a ∧ b) = a, and a ∧ ¬(a ∧ b) = a ∧ ¬b.
/// Distribution, on the commonest arguments first: ¬(a ∧ b) ∧ ¬(a ∧ c) = ¬(a ∧ (b ∨ c)).
fn factored(gates: &mut Gates, mut kept: Vec<Literal>, mut products: Vec<Vec<Literal>>) -> Literal {
    kept.sort_unstable();
    products.retain(|product| product.iter().all(|&arg| kept.binary_search(&!arg).is_err()));
    let mut holders = IndexMap::<Literal, Vec<usize>, FixedState>::default();
    for (place, product) in products.iter_mut().enumerate() {
        product.retain(|arg| kept.binary_search(arg).is_err());
        product.iter().for_each(|&arg| holders.entry(arg).or_default().push(place));
    }
    let mut groups: Vec<Vec<usize>> = holders.into_values().filter(|own| own.len() > 1).collect();
    crate::numeric::sort_by_number(&mut groups, |group| -(group.len() as f64));
    let mut is_taken = vec![false; products.len()];
    for mut group in groups {
        group.retain(|&place| !is_taken[place]);
        if group.len() < 2 {
            continue;
        }
        let mut common = products[group[0]].clone();
        common.retain(|arg| group.iter().all(|&place| products[place].binary_search(arg).is_ok()));
        let rest = |&place: &usize| {
            is_taken[place] = true;
            let own = products[place].iter().filter(|arg| common.binary_search(arg).is_err());
            gates.and(own.copied().collect())
        };
        let rests = group.iter().map(rest).collect();
        common.push(gates.or(rests));
        kept.push(!gates.and(common));
    }
    for (product, _) in products.into_iter().zip(is_taken).filter(|(_, is_taken)| !is_taken) {
        kept.push(!gates.and(product));
    }
    gates.and(kept)
}

/// Arguments that are used by the same several AND gates, and by no other, become one gate. If they are inputs, that is a module.
fn with_common_arguments_merged(gates: &Gates, root: Literal) -> (Gates, Literal) {
    let (pass, mut users) = (Pass::new(gates, root), vec![Vec::new(); 2 * gates.0.len()]);
    for (place, args) in pass.ands() {
        args.iter().for_each(|arg| users[arg.index()].push(place));
    }
    let mut classes = IndexMap::<&[usize], (), FixedState>::default();
    let class_of = |(literal, own): (usize, _)| {
        let own: &[usize] = Vec::as_slice(own);
        (own.len() > 1 && own.len() == pass.uses[literal / 2] as usize)
            .then(|| classes.insert_full(own, ()).0)
    };
    let class_of: Vec<Option<usize>> = users.iter().enumerate().map(class_of).collect();
    pass.run(root, &vec![false; gates.0.len()], &|pass, args| {
        let (mut merged, mut kept) = (IndexMap::<_, Vec<_>, FixedState>::default(), Vec::new());
        for &arg in args {
            let home =
                class_of[arg.index()].map_or(&mut kept, |own| merged.entry(own).or_default());
            home.push(pass.copy(arg));
        }
        kept.extend(merged.into_values().map(|class| pass.new.and(class)));
        pass.new.and(kept)
    })
}

impl Circuit {
    /// The same function, with fewer arguments in all.
    pub(crate) fn rewritten(mut self) -> Self {
        let mut last_size = usize::MAX;
        for _ in 0..MOST_ROUNDS {
            crate::interrupt::check();
            (self.gates, self.root) = coalesced_and_factored(&self.gates, self.root);
            let size = self.size();
            if std::mem::replace(&mut last_size, size) == size {
                break;
            }
        }
        // The second pass copies the gates that are used, and finds nothing more to merge.
        for _ in 0..2 {
            (self.gates, self.root) = with_common_arguments_merged(&self.gates, self.root);
        }
        self
    }

    /// The number of arguments of the gates that are used.
    fn size(&self) -> usize {
        Pass::new(&self.gates, self.root).uses.iter().map(|&uses| uses as usize).sum()
    }
}
