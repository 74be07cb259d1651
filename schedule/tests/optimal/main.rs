//! The solver against exhaustive search, and against a simulation.

mod exhaustive;

use std::time::Duration;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use sidecore_schedule::{Edge, Job, MAX_TASKS, Offload, Plan, Problem, Refusal, Task};

fn random_problem(rng: &mut TestRng) -> Problem {
    let mut problem = Problem::new(rng.random_range(1..=3), rng.random_range(5..=14));
    problem.patience = Duration::MAX;
    problem.accelerators = rng.random_range(0..=3);
    problem.is_pipeline = rng.random_bool(0.25);
    problem.neighbours_drive = rng.random_bool(0.25);
    problem.deadline = rng.random_bool(0.2).then(|| rng.random_range(5..25));
    for to in 0..rng.random_range(2..=5) {
        let offload = rng.random_bool(0.3).then(|| Offload {
            issue: rng.random_range(0..=2),
            run: rng.random_range(1..=18),
            wait: rng.random_range(0..=2),
            most: rng.random_range(1..=3),
            is_required: problem.accelerators > 0 && rng.random_bool(0.3),
        });
        problem.tasks.push(Task {
            name: format!("task {to}"),
            cost: rng.random_range(0..=if offload.is_some() { 16 } else { 7 }),
            pin: (rng.random_bool(0.15)).then(|| rng.random_range(0..problem.cores)),
            offload,
        });
        for from in 0..to {
            if rng.random_bool(if from + 1 == to { 0.7 } else { 0.25 }) {
                let [send, receive] = [(); 2].map(|()| rng.random_range(0..=2));
                problem.edges.push(Edge {
                    from,
                    to,
                    send,
                    receive,
                });
            }
            if rng.random_bool(0.03) {
                problem.together.push((from, to));
            }
        }
    }
    problem
}

fn random_problems(count: usize) -> impl Iterator<Item = Problem> {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    (0..count).map(move |_| random_problem(&mut rng))
}

fn chain(cores: usize, period: u64, costs: &[u64]) -> Problem {
    let mut problem = Problem::new(cores, period);
    let task = |(index, cost): (usize, &u64)| Task::new(format!("task {index}"), *cost);
    problem.tasks = costs.iter().enumerate().map(task).collect();
    let edge = |to| Edge {
        from: to - 1,
        to,
        send: 1,
        receive: 1,
    };
    problem.edges = (1..costs.len()).map(edge).collect();
    problem
}

#[track_caller]
fn confirm(problem: &Problem, plan: &Plan) {
    let worst = (plan.replay(problem, 100)).and_then(|latencies| latencies.into_iter().max());
    assert_eq!(worst, Some(plan.latency), "{problem:?}\n{plan:?}");
}

#[test]
fn latency_is_that_of_exhaustive_search_and_of_a_replay() {
    // Scheduled, over several periods, with accelerators taking turns, late, slow, contradictory.
    let mut seen = [0; 6];
    for problem in random_problems(400) {
        let least = exhaustive::least_latency(&problem);
        let is_late = least
            .zip(problem.deadline)
            .is_some_and(|(x, most)| x > most);
        match problem.solve() {
            Ok(plan) => {
                assert_eq!((Some(plan.latency), is_late), (least, false), "{problem:?}");
                assert!(plan.is_optimal);
                assert!(exhaustive::assignments(&problem).contains(&plan.places));
                confirm(&problem, &plan);
                seen[0] += 1;
                seen[1] += usize::from(plan.latency > problem.period);
                seen[2] += usize::from(plan.places.iter().any(|x| x.accelerators > 1));
            }
            Err(Refusal::TooLate { latency, .. }) => {
                assert_eq!((Some(latency), is_late), (least, true), "{problem:?}");
                seen[3] += 1;
            }
            Err(Refusal::TooSlow { period, .. }) => {
                assert!(least.is_none() && period > problem.period, "{problem:?}");
                seen[4] += 1;
            }
            Err(refusal) => {
                assert!(
                    exhaustive::assignments(&problem).is_empty(),
                    "{refusal}: {problem:?}"
                );
                seen[5] += 1;
            }
        }
    }
    assert!(seen.iter().all(|count| *count >= 3), "{seen:?}");
}

#[test]
fn throughput_is_that_of_exhaustive_search() {
    for problem in random_problems(400) {
        let period = |places: &Vec<_>| exhaustive::shortest_period(&problem, places);
        let shortest = exhaustive::assignments(&problem).iter().map(period).min();
        let found = problem.balance().ok();
        assert_eq!(found.as_ref().map(|x| x.period), shortest, "{problem:?}");
        assert_eq!(found.map(|x| period(&x.places)), shortest);
    }
}

#[test]
fn the_unit_of_time_makes_no_difference() {
    const FINER: u64 = 1_000_003;
    for mut problem in random_problems(100) {
        problem.deadline = None;
        let coarse = problem.solve().ok().map(|plan| plan.latency * FINER);
        problem.period *= FINER;
        for task in &mut problem.tasks {
            task.cost *= FINER;
            if let Some(x) = &mut task.offload {
                [x.issue, x.run, x.wait] = [x.issue, x.run, x.wait].map(|time| time * FINER);
            }
        }
        for edge in &mut problem.edges {
            (edge.send, edge.receive) = (edge.send * FINER, edge.receive * FINER);
        }
        assert_eq!(
            problem.solve().ok().map(|x| x.latency),
            coarse,
            "{problem:?}"
        );
    }
}

#[test]
fn one_unit_over_the_period_does_not_keep_up() {
    let costs = [500_000_000, 500_000_001];
    let refusal = chain(1, 1_000_000_000, &costs).solve().unwrap_err();
    assert!(matches!(
        refusal,
        Refusal::TooSlow {
            task: 1,
            period: 1_000_000_001,
            ..
        }
    ));
    let plan = chain(2, 1_000_000_000, &costs).solve().unwrap();
    assert_eq!(plan.latency, 1_000_000_003);
}

#[test]
fn a_core_works_while_accelerators_take_turns() {
    let mut problem = chain(1, 10, &[4, 25, 3]);
    problem.accelerators = 4;
    problem.tasks[1].offload = Some(Offload {
        issue: 1,
        run: 25,
        wait: 1,
        most: 4,
        is_required: false,
    });
    let plan = problem.solve().unwrap();
    // The result is there at 30, when the core starts on the fourth input, which takes it 5.
    assert_eq!((plan.places[1].accelerators, plan.latency), (3, 38));
    confirm(&problem, &plan);
    problem.accelerators = 2;
    assert_eq!(
        problem.solve().unwrap_err().to_string(),
        "cannot keep up: the shortest period is 13, and task 1 is the bottleneck"
    );
}

#[test]
fn a_missed_deadline_names_the_longest_task_on_the_longest_path() {
    let mut problem = chain(2, 100, &[5, 9, 6]);
    problem.tasks.push(Task::new("aside", 15));
    problem.deadline = Some(19);
    let refusal = problem.solve().unwrap_err();
    assert!(matches!(
        refusal,
        Refusal::TooLate {
            task: 1,
            latency: 20,
            ..
        }
    ));
}

#[test]
fn the_replay_notices_a_wrong_plan() {
    let mut problem = chain(2, 10, &[8, 8]);
    let plan = problem.solve().unwrap();
    let mut without_transfer = plan.clone();
    without_transfer
        .slots
        .retain(|slot| slot.job != Job::Send(0));
    assert_eq!(without_transfer.replay(&problem, 10), None);
    problem.tasks[1].cost = 10;
    assert_eq!(plan.replay(&problem, 3), Some(vec![20, 21, 22]));
}

#[test]
fn a_search_without_time_still_gives_a_true_schedule() {
    for (tasks, patience) in [(MAX_TASKS, Duration::MAX), (40, Duration::ZERO)] {
        let mut problem = chain(4, 3 * tasks as u64, &vec![10; tasks]);
        problem.patience = patience;
        let plan = problem.solve().unwrap();
        assert!(!plan.is_optimal);
        confirm(&problem, &plan);
    }
}

#[test]
fn nonsense_is_refused_by_name() {
    let refused = |change: fn(&mut Problem), words: &str| {
        let mut problem = chain(2, u64::MAX, &[1, 2]);
        confirm(&problem, &problem.solve().unwrap());
        change(&mut problem);
        let message = problem.solve().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    refused(|x| x.cores = 0, "0 cores");
    refused(|x| x.accelerators = 65, "65 accelerators");
    refused(|x| x.period = 0, "period");
    refused(|x| x.tasks.clear(), "0 tasks");
    refused(|x| x.tasks[1].pin = Some(2), "task 1 is pinned to core 2");
    refused(|x| x.tasks[0].cost = u64::MAX, "task 0 costs");
    refused(|x| x.edges[0].from = 1, "from task 1 to task 1");
    refused(|x| x.together.push((0, 2)), "no task 2");
}
