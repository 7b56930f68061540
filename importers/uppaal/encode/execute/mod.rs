//! Symbolic execution of expressions. Branches are run apart and merged with `ite`.

mod functions;

use imbl::ordmap::{DiffItem, GenericOrdMap};
use imbl::shared_ptr::RcK;

use super::frame::Frame;
use super::value::Value;
use crate::ids::Map;
use crate::importers::uppaal::model::{
    Address, Assignment, Cell, ClockBound, Expr, Network, Operand, Operator, Place, Range, ReferenceId, Root, Scalar,
};
use crate::logic::{Sort, Term};

/// The cells that have been written. A clock's cell holds its stamp.
#[derive(Clone)]
pub(super) struct Store {
    /// Every branch starts with a copy, so copies share what they have not changed.
    pub(super) cells: GenericOrdMap<Address, Value, RcK>,
    /// The evaluation has faulted or been cut off. All values are then meaningless.
    pub(super) stuck: Term,
    /// What stuck it was a loop that goes on past the unrolling.
    pub(super) cutoff: Term,
}

impl Default for Store {
    fn default() -> Self {
        Store { cells: GenericOrdMap::new(), stuck: Term::bool(false), cutoff: Term::bool(false) }
    }
}

/// Addresses under conditions that exclude each other, and of which one holds.
pub(super) type Addresses = Vec<(Term, Address)>;

pub(super) struct Executor<'a> {
    network: &'a Network,
    frame: &'a Frame,
    time: &'a Term,
    pub(super) store: Store,
    /// What `deadlock` stands for.
    pub(super) deadlock: Term,
    references: Map<ReferenceId, Addresses>,
    work: usize,
}

impl<'a> Executor<'a> {
    pub(super) fn new(network: &'a Network, frame: &'a Frame, time: &'a Term) -> Self {
        Executor {
            network,
            frame,
            time,
            store: Store::default(),
            deadlock: Term::bool(false),
            references: Map::default(),
            work: 0,
        }
    }

    fn fault_if(&mut self, condition: &Term) {
        self.store.stuck = self.store.stuck.or(condition);
    }

    fn cell(&self, store: &Store, address: Address) -> Value {
        match (store.cells.get(&address), self.network.cells[address]) {
            (Some(value), _) => value.clone(),
            (_, Cell::Constant(value)) => Value::constant(value),
            (_, Cell::Variable(variable)) => self.frame.variables[variable.index()].clone(),
            (_, Cell::Clock(clock)) => Value::stamp(self.frame.stamps[clock.index()].clone()),
            _ => Value::constant(0),
        }
    }

    fn merged(&mut self, condition: &Term, then: Store, otherwise: Store) -> Store {
        let join = |a: &Term, b: &Term| condition.ite(a, b);
        let (stuck, cutoff) = (join(&then.stuck, &otherwise.stuck), join(&then.cutoff, &otherwise.cutoff));
        let cells = match (then.stuck.is_true(), otherwise.stuck.is_true()) {
            _ if then.cells.ptr_eq(&otherwise.cells) => then.cells,
            (true, _) => otherwise.cells,
            (_, true) => then.cells,
            _ => {
                let mut cells = then.cells.clone();
                for difference in then.cells.diff(&otherwise.cells) {
                    let (DiffItem::Add(&address, _)
                    | DiffItem::Remove(&address, _)
                    | DiffItem::Update { new: (&address, _), .. }) = difference;
                    cells.insert(
                        address,
                        Value::choose(condition, &self.cell(&then, address), &self.cell(&otherwise, address)),
                    );
                    self.work += 1;
                }
                cells
            }
        };
        Store { cells, stuck, cutoff }
    }

    /// Runs each side that the condition allows, and merges their stores.
    pub(super) fn branch<T>(
        &mut self,
        condition: &Term,
        mut side: impl FnMut(&mut Self, bool) -> T,
        merge: impl FnOnce(T, T) -> T,
    ) -> T {
        if let Some(holds) = condition.as_bool() {
            return side(self, holds);
        }
        let before = self.store.clone();
        let then = side(self, true);
        let after_then = std::mem::replace(&mut self.store, before);
        let otherwise = side(self, false);
        let after_otherwise = std::mem::take(&mut self.store);
        self.store = self.merged(condition, after_then, after_otherwise);
        merge(then, otherwise)
    }

    pub(super) fn formula(&mut self, expr: &Expr) -> Term {
        self.value(expr).formula()
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Value {
        self.work += 1;
        match expr {
            Expr::Constant(value) => Value::constant(*value),
            Expr::Read(place) => {
                let addresses = self.addresses(place);
                self.read(&addresses, 0)
            }
            Expr::Touch(place) => {
                self.addresses(place);
                Value::constant(0)
            }
            Expr::Not(inner) => Value::truth(self.formula(inner).not()),
            Expr::Binary(operator, operands, _) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                self.apply(*operator, &left, &right)
            }
            Expr::Junction { conjunctive, parts } => Value::truth(self.junction(*conjunctive, parts, Self::formula)),
            Expr::Conditional(parts) => {
                let condition = self.formula(&parts[0]);
                self.branch(
                    &condition,
                    |this, holds| this.value(&parts[if holds { 1 } else { 2 }]),
                    |a, b| Value::choose(&condition, &a, &b),
                )
            }
            Expr::Sequence(parts) => parts.iter().fold(Value::constant(0), |_, part| self.value(part)),
            Expr::Same(places, size) => {
                let (left, right) = (self.cells(&places[0], *size), self.cells(&places[1], *size));
                Value::truth(Term::all(
                    left.iter().zip(&right).map(|(a, b)| Value::apply(Operator::Eq, a, b).0.formula()),
                ))
            }
            Expr::ClockBound(bound) => Value::truth(self.clock_bound(bound)),
            Expr::At { process, location } => Value::truth(self.frame.is_at(*process, *location)),
            Expr::Deadlock => Value::truth(self.deadlock.clone()),
        }
    }

    fn apply(&mut self, operator: Operator, left: &Value, right: &Value) -> Value {
        let (result, fault) = Value::apply(operator, left, right);
        self.fault_if(&fault);
        result
    }

    /// Narrows the range of a written cell, if it holds the term that is `known` better.
    fn narrow(&mut self, address: Address, known: &Value) {
        if let Some(narrower) = self.store.cells.get(&address).and_then(|value| value.narrowed(known)) {
            self.store.cells.insert(address, narrower);
        }
    }

    fn junction(&mut self, conjunctive: bool, parts: &[Expr], mut run: impl FnMut(&mut Self, &Expr) -> Term) -> Term {
        // For each part, its truth and the store after it, in case it decides.
        let mut stages: Vec<(Term, Store)> = Vec::new();
        for part in parts {
            let truth = run(self, part);
            let decides = truth.as_bool() == Some(!conjunctive);
            stages.push((truth, self.store.clone()));
            if decides {
                break;
            }
        }
        let result = Term::junction(conjunctive, stages.iter().map(|(truth, _)| truth.clone()));
        for (truth, store) in stages.into_iter().rev().skip(1).filter(|(truth, _)| !truth.is_constant()) {
            let rest = std::mem::take(&mut self.store);
            self.store = self.merged(&truth.is(conjunctive), rest, store);
        }
        result
    }

    fn clock_bound(&mut self, ClockBound { clock, minus, relation, bound }: &ClockBound) -> Term {
        let mut stamp = |place: &Option<Place>| {
            place.as_ref().map_or(self.time.clone(), |place| self.cells(place, 1)[0].term().clone())
        };
        let (early, late) = (stamp(clock), stamp(minus));
        let (gap, bound) = (late.minus(&early), self.value(bound).number());
        match relation {
            Operator::Lt => gap.lt(&bound),
            Operator::Le => gap.le(&bound),
            Operator::Ge => bound.le(&gap),
            Operator::Gt => bound.lt(&gap),
            _ => gap.equals(&bound).is(*relation == Operator::Eq),
        }
    }

    pub(super) fn addresses(&mut self, place: &Place) -> Addresses {
        let certain = |address| vec![(Term::bool(true), address)];
        let mut addresses = match &place.root {
            Root::Cell(address) => certain(*address),
            Root::Reference(reference) => self.references[reference].clone(),
            Root::Assignment(assignment) => self.assign(assignment),
            Root::Call(function, arguments, _) => certain(self.call(*function, arguments)),
            Root::Conditional(condition, places) => {
                let condition = self.formula(condition);
                let side = |this: &mut Self, holds: bool| -> Addresses {
                    let addresses = this.addresses(&places[usize::from(!holds)]).into_iter();
                    addresses.map(|(when, address)| (condition.is(holds).and(&when), address)).collect()
                };
                self.branch(&condition, side, |a, b| [a, b].concat())
            }
        };
        addresses.iter_mut().for_each(|(_, address)| *address += place.offset);
        for index in &place.indices {
            let (value, outside) = self.value(&index.value).confined(index.range);
            self.fault_if(&outside);
            if let Expr::Read(Place { root: Root::Cell(cell), offset, .. }) = &index.value {
                self.narrow(cell + offset, &value);
            }
            let element = |(when, address): &(Term, Address), at: i64| {
                (when.and(&value.is(at)), address + (at - index.range.low) as usize * index.stride)
            };
            addresses =
                addresses.iter().flat_map(|base| value.range().values().map(move |at| element(base, at))).collect();
            self.work += addresses.len();
        }
        addresses
    }

    fn read(&self, addresses: &Addresses, offset: usize) -> Value {
        let values = addresses.iter().rev().map(|(when, address)| (when, self.cell(&self.store, address + offset)));
        values
            .reduce(|(_, otherwise), (when, value)| (when, Value::choose(when, &value, &otherwise)))
            .expect("a place has an address")
            .1
    }

    fn cells(&mut self, place: &Place, size: usize) -> Vec<Value> {
        let addresses = self.addresses(place);
        (0..size).map(|offset| self.read(&addresses, offset)).collect()
    }

    fn operand(&mut self, operand: &Operand) -> Vec<Value> {
        match operand {
            Operand::Value(expr) => vec![self.value(expr)],
            Operand::Cells(place, size) => self.cells(place, *size),
        }
    }

    fn write(&mut self, addresses: &Addresses, offset: usize, value: &Value) {
        let mut faults = Vec::new();
        for (when, address) in addresses.iter().map(|(when, address)| (when, address + offset)) {
            let fitted = |scalar| match scalar {
                Scalar::Bool => (Value::truth(value.formula()), Term::bool(false)),
                Scalar::Int(range) => value.confined(range),
            };
            let (stored, fault) = match self.network.cells[address] {
                Cell::Local(scalar) => fitted(scalar),
                Cell::Variable(variable) => fitted(self.network.variables[variable].scalar),
                Cell::Clock(_) => {
                    let (start, negative) = value.confined(Range { low: 0, ..Range::INT32 });
                    (Value::stamp(self.time.minus(start.term())), negative)
                }
                // Only a write that can never happen meets a constant.
                _ => continue,
            };
            faults.push((when, fault));
            let merged = Value::choose(when, &stored, &self.cell(&self.store, address));
            self.store.cells.insert(address, merged);
        }
        self.work += addresses.len();
        match &faults[..] {
            [(_, first), rest @ ..]
                if faults.len() == addresses.len() && rest.iter().all(|(_, other)| other == first) =>
            {
                self.fault_if(first)
            }
            _ => self.fault_if(&Term::any(faults.iter().map(|(when, fault)| when.and(fault)))),
        }
    }

    fn assign(&mut self, Assignment { target, operator, value, .. }: &Assignment) -> Addresses {
        let addresses = self.addresses(target);
        for (offset, value) in self.operand(value).into_iter().enumerate() {
            let value =
                operator.map_or(value.clone(), |operator| self.apply(operator, &self.read(&addresses, offset), &value));
            self.write(&addresses, offset, &value);
        }
        addresses
    }

    /// The frame after the writes so far.
    pub(super) fn updated(&self) -> Frame {
        let mut frame = self.frame.clone();
        for (&address, value) in self.store.cells.iter() {
            match self.network.cells[address] {
                Cell::Variable(variable) => frame.variables[variable.index()] = value.clone(),
                Cell::Clock(clock) => frame.stamps[clock.index()] = value.term().clone(),
                _ => {}
            }
        }
        debug_assert!(frame.stamps.iter().all(|stamp| stamp.sort() == Sort::Real));
        frame
    }
}
