//! When and what a station sends.

use sidecore_host::wifi::station::{Outcome, canceller};

use super::*;

fn frame(to: Address) -> Vec<u8> {
    OTHER.frame_to(to, &[0xa5; 100])
}

fn eager() -> Settings {
    with(|it| it.window = (0, 0))
}

#[test]
fn it_waits_a_difs_after_a_frame_an_eifs_after_a_bad_one_and_for_the_nav() {
    let mut heard = PEER.frame_to(OTHER, &[0; 200]);
    let good = sealed(&heard);
    let bad = [&heard[..], &[0; 4]].concat();
    heard[2] = 200;
    for (psdu, wait) in [(good, DIFS), (bad, EIFS), (sealed(&heard), 200 * 20 + DIFS)] {
        let mut air = Air::new(12_000);
        let end = air.add(1_003, mbps(24), &psdu);
        let log = play(&eager(), &air, &[frame(Address::BROADCAST)]);
        assert_eq!(log.sent[0].start, end + wait);
        assert_eq!((log.sent.len(), log.counts.outcome(Outcome::Sent)), (1, 1));
    }
}

#[test]
fn it_waits_for_power_that_is_no_frame_until_that_has_become_the_noise() {
    for (loud, start) in [
        (1_024..5_024, 5_024 + DIFS),
        (1_024..200_000, 121_024 + DIFS),
    ] {
        let mut air = Air::new(200_000);
        air.0[2 * loud.start..2 * loud.end]
            .iter_mut()
            .for_each(|x| *x *= 4);
        let log = play(&eager(), &air, &[frame(Address::BROADCAST)]);
        assert_eq!(log.sent[0].start, start);
    }
}

#[test]
fn an_unanswered_frame_is_tried_seven_times_in_a_window_that_doubles() {
    let mut longest = [0; 7];
    for seed in 0..12 {
        let settings = with(|it| (it.seed, it.window) = (seed, (3, 63)));
        let log = play(&settings, &Air::new(135_000), &[frame(PEER), frame(PEER)]);
        assert_eq!(
            (log.counts.outcome(Outcome::GivenUp), log.sent.len()),
            (2, 14)
        );
        for (attempt, [last, next]) in log.sent[..8].array_windows().enumerate() {
            // The ACK is given a SIFS, a slot and 25 µs. With a tick and the radio's delay, that
            // ends two or three slots after a DIFS.
            let backoff = next.start - last.end() - DIFS - 2 * SLOT;
            assert_eq!(backoff % SLOT, 0);
            longest[attempt] = longest[attempt].max(backoff / SLOT);
        }
        if seed > 0 {
            continue;
        }
        for (index, sent) in log.sent[..8].iter().enumerate() {
            let mut expected = OWN.frame_to(PEER, &[0xa5; 100]);
            expected[1] = u8::from(index % 7 > 0) << 3;
            (expected[2], expected[22]) = (16 + 28, 16 * (index / 7) as u8);
            assert_eq!(sent.decoded(), (mbps(24), sealed(&expected)));
        }
    }
    for (longest, window) in longest.into_iter().zip([7, 15, 31, 63, 63, 63, 3]) {
        assert!(
            (window / 2 + 1..=window + 1).contains(&longest),
            "{longest} of {window}"
        );
    }
}

#[test]
fn a_backoff_stands_still_while_the_medium_is_busy() {
    let settings = with(|it| it.window = (255, 255));
    let (mut air, heard) = (Air::new(70_000), sealed(&PEER.frame_to(OTHER, &[0; 200])));
    let end = air.add(1_000, mbps(24), &heard);
    let start = |air: &Air| play(&settings, air, &[frame(Address::BROADCAST)]).sent[0].start;
    let slots = (start(&air) - end - DIFS) / SLOT;
    assert!(slots > 5);
    // The boundary at which another station starts counts too.
    let end = air.add(end + DIFS + 5 * SLOT, mbps(24), &heard);
    assert_eq!(start(&air), end + DIFS + (slots - 6) * SLOT);
}

#[test]
fn a_long_frame_goes_after_an_rts_and_its_cts() {
    let settings = with(|it| (it.window, it.rts_threshold) = ((0, 0), Some(127)));
    let mut air = Air::new(9_000);
    let rts_end = play(&settings, &air, &[frame(PEER)]).sent[0].end();
    let cts_end = air.add(rts_end + SIFS, mbps(24), &control(0xc4, 0, &[OWN]));
    air.add(
        cts_end + 2 * SIFS + 64 * 20,
        mbps(24),
        &control(0xd4, 0, &[OWN]),
    );
    let log = play(&settings, &air, &[frame(PEER)]);
    let duration = 3 * 16 + 28 + 64 + 28;
    assert_eq!(
        log.sent[0].decoded().1,
        control(0xb4, duration, &[PEER, OWN])
    );
    assert_eq!(
        (log.sent[1].start, log.sent[1].purpose),
        (cts_end + SIFS, Purpose::Data)
    );
    assert_eq!(
        (log.sent.len(), log.counts.outcome(Outcome::Acknowledged)),
        (2, 1)
    );

    let short = with(|it| it.rts_threshold = Some(128));
    assert_eq!(
        play(&short, &air, &[frame(PEER)]).sent[0].purpose,
        Purpose::Data
    );
}

#[test]
fn a_full_queue_pushes_back_and_a_bad_frame_is_refused_by_name() {
    let mut station = Station::open(&cpu(), &standard()).unwrap();
    let mut send = |frame: &[u8]| station.send(frame, mbps(54)).map_err(|it| it.to_string());
    assert!(
        send(&[0x08; 23])
            .unwrap_err()
            .contains("less than its header")
    );
    assert!(send(&[0x08; 2_343]).unwrap_err().contains("at most 2342"));
    assert!(send(&[0x0f; 30]).unwrap_err().contains("unknown version"));
    assert!(send(&[0xd4; 10]).unwrap_err().contains("control frame"));
    let taken = (0..100).filter(|_| send(&frame(Address::BROADCAST)).unwrap());
    assert_eq!((taken.count(), station.room()), (4, 0));

    let mut log = Log::default();
    log.hear(&mut station, &Air::new(30_000).0);
    assert_eq!(
        (log.sent.len(), station.room(), log.noted(Note::Refused)),
        (4, 4, 0)
    );
}

#[test]
fn settings_that_cannot_be_are_refused_by_name() {
    let cases = [
        (
            with(|it| it.address = Address::BROADCAST),
            "a group's address",
        ),
        (with(|it| it.bandwidth = 160e6), "20, 10 or 5 MHz"),
        (
            with(|it| (it.bandwidth, it.newer) = (10e6, true)),
            "have 20, 40 or 80",
        ),
        (with(|it| it.antennas = 3), "3 antennas"),
        (with(|it| it.aggregate = 5), "the queue holds only 4"),
        (with(|it| it.set_aggregate(65)), "from 1 to 64"),
        (with(|it| it.aggregate_bytes = 65_536), "from 1 to 65535"),
        (
            with(|it| (it.antennas, it.full_duplex) = (2, true)),
            "one antenna",
        ),
        (with(|it| it.delay = f64::NAN), "the delay is NaN"),
        (with(|it| it.sifs = Some(1.0)), "the SIFS is 1 s"),
        (with(|it| it.slot = Some(0.0)), "the slot is 0 s"),
        (with(|it| it.attempts = 0), "attempts is 0"),
        (with(|it| it.queue = 65), "the queue is 65"),
        (with(|it| it.window = (9, 3)), "from 9 to 3"),
        (
            with(|it| it.access = Some(rx::program())),
            "the access rule",
        ),
        (with(|it| it.front = Some(rx::program())), "the front"),
        (with(|it| it.front = canceller(3).ok()), "in half duplex"),
        (with(|it| it.address = Address([0; 6])), "no station's"),
    ];
    for (settings, words) in cases {
        let error = Station::open(&cpu(), &settings).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
    for (bandwidth, slot) in [(20e6, 9.0), (10e6, 13.0), (5e6, 21.0)] {
        let settings = with(|it| it.bandwidth = bandwidth);
        assert_eq!(
            settings.timing().unwrap().slot as f64,
            slot * bandwidth / 1e6
        );
        assert_eq!(settings.warnings().unwrap(), [""; 0]);
    }
}
