//! Turns a path into a word, or says which ignored guards make it impossible.

use super::cube::{Cube, Member};
use super::edge::Effect;
use super::schedule::{Schedule, schedule};
use super::stopwatch;
use crate::automaton::{Hint, Letter, Witness};
use crate::check::zones::matrix::{Guard, Side};
use crate::check::zones::program::Timed;
use crate::limits::{Limits, Stop};
use crate::logic::{Sort, Term};

pub(crate) enum Timing {
    Word(Witness),
    /// What the guards to blame bound, by the leader's arguments.
    Spurious(Vec<Side>),
}

/// Each effect leads into the cube beside it, and the first one into a root.
pub(crate) fn timing(timed: &Timed, effects: &[Effect], cubes: &[Cube], limits: &Limits) -> Result<Timing, Stop> {
    let program = &timed.program;
    let schedule = match program.has_stopwatches {
        true => Schedule::Times(stopwatch::schedule(effects, limits)?),
        false => schedule(effects, limits)?,
    };
    let times = match schedule {
        Schedule::Times(times) => times,
        Schedule::Impossible(guards) => {
            let sides = guards.iter().flat_map(|&(step, guard)| culprits(timed, &cubes[step - 1], guard));
            return Ok(Timing::Spurious(sides.collect()));
        }
    };
    let mut witness = Witness::default();
    for ((effect, time), cube) in effects.iter().zip(&times).zip(cubes) {
        let Some(rule) = effect.rule else { continue };
        let data = vec![Term::number(time / &program.scale, Sort::Real)];
        witness.word.push(Letter { event: program.rules[rule].event, data });
        witness.hints.push(cube.members.iter().map(|member| hint(timed, cube, member)).collect());
    }
    Ok(Timing::Word(witness))
}

/// The sides of the leader's arguments that a guard on the cube's clocks bounds.
fn culprits(timed: &Timed, cube: &Cube, guard: Guard) -> impl Iterator<Item = Side> {
    let stamps = cube.members.first().map_or(&[][..], |leader| &timed.program.predicate(leader.predicate).stamps);
    guard.sides().into_iter().filter_map(move |side| {
        let argument = *stamps.get(side.clock.checked_sub(1)?)?;
        Some(Side { clock: argument, ..side })
    })
}

fn hint(timed: &Timed, cube: &Cube, member: &Member) -> Hint {
    let predicate = &timed.automaton.predicates[member.predicate];
    let mut args = vec![None; predicate.parameters.len()];
    for (&at, &value) in
        timed.program.predicate(member.predicate).values.iter().zip(&cube.values[member.values.clone()])
    {
        args[at] = Some(value);
    }
    Hint { predicate: predicate.name.clone(), args }
}
