//! Limits on time and memory, cancellation, and the statistics of a running check.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Terms and syntax trees are walked recursively, and their depth is limited to fit in this.
const STACK_BYTES: usize = 1 << 30;
pub(crate) const POLL: Duration = Duration::from_millis(20);

/// Why a check ended without a verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Timeout,
    Memory,
    Cancelled,
    /// A helper search used up its share of nodes, or of work.
    Nodes,
    /// Z3 answered "unknown", or an interpolant could not be found.
    Solver(String),
    /// The automaton does something that the chosen domain cannot represent.
    Shape(String),
    /// A run goes where the encoding or the replay cannot follow.
    Inexact(String),
}

impl Stop {
    pub(crate) fn shape(cause: &str) -> Stop {
        Stop::Shape(cause.to_string())
    }

    pub(crate) fn advice(&self) -> &'static str {
        match self {
            Stop::Timeout | Stop::Nodes => "raise --timeout, or check a smaller instance first",
            Stop::Memory => "raise --memory, or check a smaller instance first",
            Stop::Cancelled => "run it again with --timeout, or check a smaller instance first",
            Stop::Solver(_) | Stop::Shape(_) => "keep the arithmetic linear, or try --engine antichain",
            Stop::Inexact(_) => {
                "give the variables of loop conditions narrower ranges, and stop no clock over silent edges"
            }
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::Timeout => write!(formatter, "timeout: the time limit was reached"),
            Stop::Memory => write!(formatter, "memory: the memory limit was reached"),
            Stop::Cancelled => write!(formatter, "interrupted"),
            Stop::Nodes => write!(formatter, "the limit on nodes was reached"),
            Stop::Solver(cause) => write!(formatter, "the solver gave up: {cause}"),
            Stop::Shape(cause) | Stop::Inexact(cause) => write!(formatter, "{cause}"),
        }
    }
}

/// How far a check has come.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The engine that searches.
    pub engine: &'static str,
    /// The domain that it searches over.
    pub domain: &'static str,
    /// The nodes expanded so far.
    pub nodes: usize,
    /// The nodes on the work list.
    pub waiting: usize,
    /// The length of the path to the latest node.
    pub depth: usize,
    /// The resident memory of the process when last measured.
    pub memory_mib: u64,
    /// The time since the clock started.
    pub seconds: f64,
}

/// Limits for a check, and a handle on it: a clone on another thread can cancel it or watch its progress.
#[derive(Clone, Debug)]
pub struct Limits(Arc<Shared>, pub(crate) Option<crate::ration::Ration>);

#[derive(Debug)]
struct Shared {
    timeout: Option<Duration>,
    /// Read in the searches' inner loops, so kept out of the lock.
    stopped: AtomicBool,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    started: Instant,
    memory_mib: Option<u64>,
    stop: Option<Stop>,
    stats: Stats,
}

impl Default for Limits {
    fn default() -> Self {
        Limits::new(None, None)
    }
}

impl Limits {
    /// Starts the clock. The memory limit is on the whole process, and by default 80% of what it may use.
    pub fn new(timeout: Option<Duration>, memory_mib: Option<u64>) -> Self {
        let state = State { started: Instant::now(), memory_mib, stop: None, stats: Stats::default() };
        Limits(Arc::new(Shared { timeout, stopped: AtomicBool::new(false), state: Mutex::new(state) }), None)
    }

    /// Makes the check end with `unknown`.
    pub fn cancel(&self) {
        self.state().stop = Some(Stop::Cancelled);
        self.0.stopped.store(true, Relaxed);
    }

    /// The statistics so far.
    pub fn stats(&self) -> Stats {
        let state = self.state();
        Stats { seconds: state.started.elapsed().as_secs_f64(), ..state.stats.clone() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fails once a limit has been noticed. Cheap enough for inner loops.
    #[inline]
    pub(crate) fn proceed(&self) -> Result<(), Stop> {
        if let Some(ration) = &self.1 {
            ration.poll()?;
        }
        if self.0.stopped.load(Relaxed) { self.state().stop.clone().map_or(Ok(()), Err) } else { Ok(()) }
    }

    pub(crate) fn record(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut self.state().stats);
    }

    /// Gives the next query a time limit of its own. A cancellation stays in force.
    pub(crate) fn restart(&self) {
        let mut state = self.state();
        state.started = Instant::now();
        state.stats = Stats::default();
        if state.stop != Some(Stop::Cancelled) {
            state.stop = None;
            self.0.stopped.store(false, Relaxed);
        }
    }

    /// Measures time and memory, and returns the limit that has been hit, if any.
    pub(crate) fn poll(&self) -> Option<Stop> {
        let resident = resident_mib();
        let mut state = self.state();
        state.stats.memory_mib = resident;
        if state.stop.is_none() {
            if self.0.timeout.is_some_and(|timeout| state.started.elapsed() >= timeout) {
                state.stop = Some(Stop::Timeout);
            } else if resident > *state.memory_mib.get_or_insert_with(|| usable_mib() / 5 * 4) {
                state.stop = Some(Stop::Memory);
            }
            self.0.stopped.store(state.stop.is_some(), Relaxed);
        }
        state.stop.clone()
    }

    /// Runs `work` on a deep stack, while this thread watches the limits.
    pub(crate) fn enforce<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        run_watched(work, || drop(self.poll()))
    }
}

/// Runs `work` on a stack that is deep enough for any input within the limits.
pub(crate) fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    run_watched(work, || ())
}

/// Runs `own` on this thread, and any `other` at the same time on a deep stack.
pub(crate) fn alongside<A, B: Send>(
    own: impl FnOnce() -> A,
    other: Option<impl FnOnce() -> B + Send>,
) -> (A, Option<B>) {
    std::thread::scope(|scope| {
        let spawn = |work| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker = other.map(|work| spawn(work).expect("the system can start a thread"));
        (own(), worker.map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    })
}

fn run_watched<T: Send>(work: impl FnOnce() -> T + Send, watch: impl Fn()) -> T {
    let (running, finished) = mpsc::channel::<()>();
    let watching = || {
        while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            watch();
        }
    };
    let working = move || {
        let _hangs_up_when_done = running;
        work()
    };
    alongside(watching, Some(working)).1.expect("the work was given")
}

fn resident_mib() -> u64 {
    let (Ok(process), Ok(mut system)) = (sysinfo::get_current_pid(), System::new()) else { return 0 };
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, memory);
    system.process(process).map_or(0, |process| process.memory() >> 20)
}

fn usable_mib() -> u64 {
    let Ok(mut system) = System::new() else { return u64::MAX };
    system.refresh_memory();
    let in_container = system.cgroup_limits().map(|limits| limits.total_memory);
    in_container.into_iter().chain([system.total_memory()]).filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) >> 20
}
