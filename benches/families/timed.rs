//! The timed families. Each gives a model and a specification, in the notation of the tests.

use crate::families::each;
use crate::notation::{Edge, Location, Network};
use crate::{Case, Peer, tchecker};

/// The events of `channels` are at least, or at most, so far apart.
fn spacing(channels: &[String], allowed: &str, forbidden: &str) -> String {
    let edges = |name: &String| {
        format!(
            "first -> later: _ | {name}? | gap = 0\nlater -> later: {allowed} | {name}? | gap = 0\nlater -> bad: {forbidden} | {name}? | _\n"
        )
    };
    let declared: String = channels.iter().map(|name| format!("chan {name};")).collect();
    format!("clock gap; {declared}\ntemplate Spec\n{}", channels.iter().map(edges).collect::<String>())
}

fn fischer(n: usize) -> (String, String) {
    let worker = |i| {
        format!(
            "template Worker{i}
             idle -> claiming: owner == 0 | _ | x{i} = 0
             at claiming x{i} <= 4
             claiming -> waiting: _ | _ | x{i} = 0, owner = {i}
             waiting -> claiming: owner == 0 | _ | x{i} = 0
             waiting -> inside: x{i} > 4 && owner == {i} | enter! | _
             inside -> idle: _ | leave! | owner = 0"
        )
    };
    let model =
        format!("chan enter; chan leave; int[0,{n}] owner; {}{}", each(n, |i| format!("clock x{i};")), each(n, worker));
    (model, "chan enter; chan leave;\ntemplate Spec\nfree -> taken: enter?\ntaken -> free: leave?\ntaken -> bad: enter?\nfree -> bad: leave?".into())
}

/// A frame takes 400, and a signal up to 13 to spread. A frame that ends has had the bus to itself.
fn csma_cd(n: usize) -> (String, String) {
    let station = |i| {
        format!(
            "template Station{i}
             quiet -> sending: _ | start! | x{i} = 0
             at sending x{i} <= 400
             at backoff x{i} < 26
             quiet -> backoff: _ | busy? | x{i} = 0
             quiet -> quiet: _ | jam{i}? | x{i} = 0
             quiet -> backoff: _ | jam{i}? | x{i} = 0
             sending -> quiet: x{i} == 400 | finish! | x{i} = 0
             sending -> backoff: x{i} < 13 | jam{i}? | x{i} = 0
             backoff -> sending: _ | start! | x{i} = 0
             backoff -> backoff: _ | busy? | x{i} = 0
             backoff -> backoff: _ | jam{i}? | x{i} = 0"
        )
    };
    let bus = format!(
        "template Bus
         free -> used: _ | start? | y = 0
         used -> free: _ | finish? | y = 0
         used -> used: y >= 13 | busy! | _
         used -> garbled: y < 13 | start? | y = 0
         at garbled y < 13
         garbled -> jamming
         at jamming committed
         jamming -> free: told == {n} | _ | told = 0, y = 0\n{}",
        each(n, |i| format!("jamming -> jamming: told == {} | jam{i}! | told = {i}", i - 1))
    );
    let declarations = format!(
        "chan start; chan finish; chan busy; clock y; int[0,{n}] told; {}",
        each(n, |i| format!("clock x{i}; chan jam{i};"))
    );
    let specification = "chan start; chan finish; clock since;
        template Spec
        on -> on: _ | start? | since = 0
        on -> on: since >= 400 | finish? | _
        on -> bad: since < 400 | finish? | _";
    (format!("{declarations}{bus}{}", each(n, station)), specification.into())
}

/// A station holds the token for 10, and may keep it longer if the last round was quick. No round is too slow.
fn token_ring(n: usize) -> (String, String) {
    let target = 30 * n;
    let station = |i: usize| {
        let (first, next) = (if i == 1 { "at late0 hold <= 10\n" } else { "" }, i % n + 1);
        let half = |(now, then): (usize, usize)| {
            format!(
                "away{now} -> late{now}: round{i} >= {target} | pass{i}? | round{i} = 0, hold = 0, mark{i}_{then} = 0
                 away{now} -> early{now}: round{i} < {target} | pass{i}? | round{i} = 0, hold = 0, mark{i}_{then} = 0
                 at late{now} hold <= 10
                 at early{now} hold <= 10
                 at extra{now} mark{i}_{now} <= {}
                 late{now} -> away{then}: hold == 10 | pass{next}! | _
                 early{now} -> extra{now}: hold == 10 | _ | _
                 extra{now} -> away{then}: pass{next}!\n",
                target + 10
            )
        };
        format!("template Station{i}\n{first}{}", [(0, 1), (1, 0)].map(half).concat())
    };
    let declarations = each(n, |i| format!("chan pass{i}; clock round{i}; clock mark{i}_0; clock mark{i}_1;"));
    let limit = target + 20 * n;
    (
        format!("clock hold; {declarations}{}", each(n, station)),
        spacing(&["pass1".into()], &format!("gap <= {limit}"), &format!("gap > {limit}")),
    )
}

/// Trains queue for a bridge, and leave it at least 8 apart.
fn train_gate(n: usize) -> (String, String) {
    let train = |i| {
        format!(
            "template Train{i}
             far -> near: _ | approach{i}! | x{i} = 0
             at near x{i} <= 16
             at starting x{i} <= 12
             at crossing x{i} <= 4
             near -> crossing: x{i} >= 8 | _ | x{i} = 0
             near -> halted: x{i} <= 8 | halt{i}? | _
             halted -> starting: _ | go{i}? | x{i} = 0
             starting -> crossing: x{i} >= 6 | _ | x{i} = 0
             crossing -> far: x{i} >= 2 | leave{i}! | _"
        )
    };
    let serve = |i| {
        let join = format!("queue[(front + length) % {n}] = {i}, length = length + 1");
        format!(
            "open -> shut: length == 0 | approach{i}? | {join}
             open -> shut: length > 0 && queue[front] == {i} | go{i}! | _
             shut -> halting: _ | approach{i}? | {join}
             halting -> shut: queue[(front + length - 1) % {n}] == {i} | halt{i}! | _
             shut -> open: _ | leave{i}? | queue[front] = 0, front = (front + 1) % {n}, length = length - 1"
        )
    };
    let declarations = each(n, |i| format!("clock x{i}; chan approach{i}; chan halt{i}; chan go{i}; chan leave{i};"));
    let model = format!(
        "int[0,{n}] queue[{n}]; int[0,{n}] front; int[0,{n}] length; {declarations}template Gate\n{}at halting committed\n{}",
        each(n, serve),
        each(n, train)
    );
    (model, spacing(&(1..=n).map(|i| format!("leave{i}")).collect::<Vec<_>>(), "gap >= 8", "gap < 8"))
}

/// A philosopher gives up the first fork if the second takes too long. Meals of the first one start at least 8 apart.
fn philosophers(n: usize) -> (String, String) {
    let seat = |i: usize| {
        let other = i % n + 1;
        format!(
            "template Philosopher{i}
             thinking -> waiting: _ | left{i}! | x{i} = 0
             at waiting x{i} <= 2
             at eating x{i} <= 8
             at leaving x{i} <= 0
             waiting -> thinking: x{i} >= 2 | drop{i}! | _
             waiting -> eating: _ | right{other}! | x{i} = 0
             eating -> leaving: x{i} >= 8 | drop{other}! | x{i} = 0
             leaving -> thinking: drop{i}!
             template Fork{i}
             down -> up: left{i}?
             down -> up: right{i}?
             up -> down: drop{i}?"
        )
    };
    (
        each(n, |i| format!("clock x{i}; chan left{i}; chan right{i}; chan drop{i};")) + &each(n, seat),
        spacing(&["right2".into()], "gap >= 8", "gap < 8"),
    )
}

/// Each of up to `n` pings in a burst starts a timer, and the last ping comes when one of the timers shows 10. The
/// specification does not know which.
fn echo(n: usize) -> (String, String) {
    let step = |i| format!("s{} -> s{i}: x1 < 10 | ping! | x{i} = 0\ns{n} -> done: x{i} == 10 | ping! | _", i - 1);
    let model = format!(
        "chan ping; {}template Beacon\n{}at done accepting",
        each(n, |i| format!("clock x{i};")),
        each(n, step)
    );
    let specification = "chan ping; clock x;
        template Spec
        before -> before: ping?
        before -> between: _ | ping? | x = 0
        between -> between: ping?
        between -> after: x == 10 | ping? | _
        at after accepting";
    (model, specification.into())
}

fn case(
    family: &str,
    size: usize,
    (model, specification): (String, String),
    peer_options: Option<&'static str>,
) -> Case {
    let (model, mut specification) = (Network::parse(&model), Network::parse(&specification));
    let peer = peer_options.map(|options| Peer {
        program: "tck-reach",
        system: tchecker::system(&model, &specification),
        options,
    });
    specification.templates[0].edges.retain(|edge| edge.to != "bad");
    let files = vec![("model.xml", model.xml()), ("spec.xml", specification.xml())];
    Case {
        name: format!("{family}-{size}"),
        subcommand: "uppaal",
        files,
        // TChecker has no such reduction.
        options: "--no-symmetry".into(),
        expected: "holds",
        peer,
    }
}

/// The process never stays in the location for ever. TChecker looks for a cycle through a copy of it that has no exit.
fn liveness(family: &str, size: usize, (model, _): (String, String), process: &str, location: &str) -> Case {
    let mut network = Network::parse(&model);
    let query = format!("{process}.{location} --> !{process}.{location}");
    let files = vec![("model.xml", network.xml()), ("query.q", query)];
    let template = network.templates.iter_mut().find(|template| template.name == process).unwrap();
    let Location { kind, invariant, .. } = template.locations.iter().find(|own| own.name == location).unwrap();
    template.locations.push(Location { name: "bad".into(), kind: kind.clone(), invariant: invariant.clone() });
    let entries = template.edges.iter().filter(|edge| edge.to == location);
    let copies = entries.map(|edge| Edge { from: edge.from.clone(), to: "bad".into(), labels: edge.labels.clone() });
    template.edges.extend(copies.collect::<Vec<_>>());
    let peer = Peer {
        program: "tck-liveness",
        system: tchecker::system(&network, &Network::default()),
        options: "-a couvscc",
    };
    let name = format!("liveness-{family}-{size}");
    Case { name, subcommand: "uppaal", files, options: String::new(), expected: "holds", peer: Some(peer) }
}

pub fn cases() -> Vec<Case> {
    let (breadth, depth, local) = (Some("-a covreach -s bfs"), Some("-a covreach -s dfs"), Some("-a concur19 -s bfs"));
    let conversion = |size| Case {
        options: "--convert-only -o converted.foada".into(),
        expected: "converted",
        ..case("convert-fischer", size, fischer(size), None)
    };
    let compaction = |size| Case {
        options: "--convert-only --compact -o converted.foada".into(),
        expected: "converted",
        ..case("compact-fischer", size, fischer(size), None)
    };
    vec![
        case("fischer", 3, fischer(3), breadth),
        case("fischer", 9, fischer(9), breadth),
        case("csma-cd", 10, csma_cd(10), breadth),
        case("token-ring", 20, token_ring(20), depth),
        case("train-gate", 7, train_gate(7), breadth),
        case("philosophers", 7, philosophers(7), local),
        case("echo", 60, echo(60), None),
        liveness("fischer", 7, fischer(7), "Worker1", "claiming"),
        liveness("csma-cd", 6, csma_cd(6), "Bus", "garbled"),
        liveness("token-ring", 10, token_ring(10), "Station2", "early0"),
        liveness("train-gate", 6, train_gate(6), "Train1", "near"),
        liveness("philosophers", 5, philosophers(5), "Philosopher1", "eating"),
        conversion(100),
        conversion(1000),
        compaction(100),
        compaction(1000),
    ]
}
