//! The questions from which the bounds of an expression are found.

use std::sync::Arc;

use super::encode::Blueprint;
use super::interpret::{Delay, Tracker};
use super::model::{Cell, ClockBound, Expr, Measured, Operator, Place, Range, Root};
use super::narrate::{Setting, TimedNarrator, scaled_times};
use crate::automaton::{Automaton, Recurrence};
use crate::importers::{Encoded, Gauge, Stretch};
use crate::limits::{Limits, Stop};
use crate::story::{NoReplay, Word};
use crate::text::{Result, Source, Span};

struct Expression {
    setting: Arc<Setting>,
    condition: Expr,
    text: String,
    measured: Measured,
    source: Source,
}

pub(super) fn all(
    setting: &Arc<Setting>,
    condition: &Expr,
    expressions: Vec<(String, Measured)>,
    source: &Source,
) -> Vec<Box<dyn Gauge>> {
    let gauge = |(text, measured)| -> Box<dyn Gauge> {
        Box::new(Expression {
            setting: setting.clone(),
            condition: condition.clone(),
            text,
            measured,
            source: source.clone(),
        })
    };
    expressions.into_iter().map(gauge).collect()
}

impl Expression {
    /// That the value lies above this end of a stretch, or below it.
    fn past(&self, end: i64, is_above: bool) -> Expr {
        let (strict, loose) = if is_above { (Operator::Gt, Operator::Ge) } else { (Operator::Lt, Operator::Le) };
        match &self.measured {
            _ if end == i64::MIN || end == i64::MAX => Expr::Constant(0),
            Measured::Integer(value) => {
                Expr::Binary(strict, [value.clone(), Expr::Constant(end)].into(), Span::default())
            }
            Measured::Clock(_, place) => {
                let is_whole = end % 2 == 0;
                let (relation, bound) =
                    if is_whole { (strict, end / 2) } else { (loose, end.div_euclid(2) + i64::from(is_above)) };
                Expr::ClockBound(
                    ClockBound { clock: Some(place.clone()), minus: None, relation, bound: Expr::Constant(bound) }
                        .into(),
                )
            }
        }
    }
}

impl Gauge for Expression {
    fn expression(&self) -> &str {
        &self.text
    }

    fn is_clock(&self) -> bool {
        matches!(self.measured, Measured::Clock(..))
    }

    fn range(&self) -> Stretch {
        let network = &self.setting.model.network;
        let range = match &self.measured {
            Measured::Clock(..) => return 0..=i64::MAX,
            Measured::Integer(Expr::Read(Place { root: Root::Cell(address), offset, indices }))
                if indices.is_empty() =>
            {
                match network.cells[address + offset] {
                    Cell::Variable(variable) => network.variables[variable].scalar.range(),
                    _ => Range::INT32,
                }
            }
            Measured::Integer(_) => Range::INT32,
        };
        range.low..=range.high
    }

    fn has_whole_bounds(&self) -> bool {
        !self.setting.model.network.has_stopwatches()
    }

    fn outside(&self, known: &[Stretch]) -> Result<Encoded> {
        let avoids = |stretch: &Stretch| Expr::Junction {
            conjunctive: false,
            parts: vec![self.past(*stretch.start(), false), self.past(*stretch.end(), true)],
        };
        // With nothing known this still evaluates the expression, which may fault.
        let is_evaluated = Expr::all([self.past(0, true), Expr::Constant(0)]).negated();
        let parts = [self.condition.clone()].into_iter().chain(known.iter().map(avoids));
        let goal = Expr::all(parts.chain((known.is_empty() && !self.is_clock()).then_some(is_evaluated)));
        super::reaching(&self.setting, goal, &self.source)
    }

    fn values(&self, run: &Word, limits: &Limits) -> std::result::Result<Vec<Stretch>, Stop> {
        let Setting { model, .. } = &*self.setting;
        let narrator = TimedNarrator::for_goal(&self.setting, self.condition.clone(), self.source.clone());
        let stopped = |failure| match failure {
            NoReplay::Stopped(stop) => stop,
            NoReplay::Invalid(_) => unreachable!("the run has been replayed"),
        };
        let (scale, times) = scaled_times(run).map_err(stopped)?;
        let [steps, _] = narrator.expectations(&mut run.clone(), &times).map_err(stopped)?;
        let mut values = Vec::new();
        for is_timed in [true].into_iter().chain(self.has_whole_bounds().then_some(false)) {
            let (mut tracker, mut now) = (Tracker::new(model, scale, limits), 0);
            for (number, &time) in times.iter().enumerate() {
                tracker.wait(None, if is_timed { Delay::Exactly(time - now) } else { Delay::Any })?;
                steps.get(number).map(|step| tracker.take(step)).transpose()?;
                now = time;
            }
            tracker.keep(&self.condition)?;
            values.extend(tracker.values(&self.measured));
        }
        Ok(values)
    }

    fn growth(&self) -> Result<(Automaton, Recurrence)> {
        let Measured::Clock(clock, _) = self.measured else { unreachable!("an integer has a range") };
        let blueprint = Blueprint::new(&self.setting.model, &self.setting.events, &[&self.condition]);
        Ok(blueprint.encode()?.growing(clock, 0))
    }
}
