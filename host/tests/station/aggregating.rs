//! Which frames a station sends together, and what it makes of the Block Ack.

use sidecore_host::wifi::station::Outcome;

use super::*;

fn eager(change: impl FnOnce(&mut Settings)) -> Settings {
    with(|it| {
        it.window = (0, 0);
        it.set_aggregate(64);
        change(it);
    })
}

/// Without its FCS, and with a wrong duration, transmitter and sequence number.
fn given(to: Address, number: u16) -> Vec<u8> {
    let mut frame = qos([to, OTHER], 1, number, true);
    frame.truncate(frame.len() - 4);
    frame[23] = 0x77;
    frame
}

/// For [`PEER`], in an aggregate that is answered at 24 Mb/s.
fn on_air(numbers: impl IntoIterator<Item = u16>, is_retry: bool) -> Vec<Vec<u8>> {
    (numbers
        .into_iter()
        .map(|it| qos([PEER, OWN], 16 + 32, it, is_retry)))
    .collect()
}

/// Plays again for each of the `replies`, which comes a SIFS after the station's next burst.
fn converse(settings: &Settings, frames: &[(Vec<u8>, Rate)], replies: &[Option<Vec<u8>>]) -> Log {
    let mut air = Air::new(30_000);
    for (index, reply) in replies.iter().enumerate() {
        if let Some(reply) = reply {
            let end = play_at(settings, &air, frames).sent[index].end();
            air.add(end + SIFS, mbps(24), reply);
        }
    }
    play_at(settings, &air, frames)
}

fn answer(first: u16, bitmap: u64) -> Option<Vec<u8>> {
    Some(block(0, [OWN, PEER], first, Some(bitmap)))
}

fn fates(log: &Log) -> Vec<&str> {
    let done = log
        .others
        .iter()
        .filter_map(|it| it.split_once("outcome: "));
    done.map(|(_, fate)| fate.trim_end_matches(" }")).collect()
}

#[test]
fn only_missing_frames_are_sent_again_and_a_request_follows_those_that_are_given_up() {
    let frames: Vec<_> = (0..5).map(|it| (given(PEER, it), ht(7))).collect();
    let stranger = Some(block(0, [OWN, OTHER], 0, Some(!0)));
    let replies = [
        stranger,
        answer(4_095, 0b10_1010),
        answer(3, 1),
        None,
        answer(2, 7),
    ];
    let log = converse(&eager(|it| it.attempts = 3), &frames, &replies);
    assert_eq!(log.sent[0].mpdus(), on_air(0..5, false));
    assert_eq!(log.sent[1].mpdus(), on_air(0..5, true));
    assert_eq!(log.sent[2].mpdus(), on_air([1, 3], true));
    let request = (mbps(24), block(16 + 32, [PEER, OWN], 2, None));
    assert_eq!(
        (log.sent.len(), log.sent[3].decoded(), log.sent[4].decoded()),
        (5, request.clone(), request)
    );
    let [twice, thrice] = ["Acknowledged, attempts: 2", "Acknowledged, attempts: 3"];
    assert_eq!(
        fates(&log),
        [twice, "GivenUp, attempts: 3", twice, thrice, twice]
    );
}

#[test]
fn an_aggregate_has_one_receiver_class_and_rate_and_keeps_to_its_limits() {
    let sizes = |change: fn(&mut Settings), frames: &[(Vec<u8>, Rate)]| {
        let mut settings = eager(change);
        settings.acknowledges = false;
        let log = play_at(&settings, &Air::new(140_000), frames);
        assert_eq!(log.counts.outcome(Outcome::Sent), frames.len() as u64);
        Vec::from_iter(log.sent.iter().map(|it| it.mpdus().len()))
    };
    let mixed = [
        (given(PEER, 0), vht(5)),
        (given(OTHER, 1), vht(5)),
        (OWN.qos_frame_to(PEER, 6, b"another class"), vht(5)),
        (OWN.frame_to(PEER, b"no class"), vht(5)),
        (given(PEER, 4), vht(5)),
        (given(PEER, 5), vht(4)),
        (given(PEER, 6), vht(5)),
    ];
    assert_eq!(sizes(|_| {}, &mixed), [2, 1, 1, 1, 1, 1]);
    let alike =
        |count, length, rate| vec![(OWN.qos_frame_to(PEER, 0, &vec![1; length]), rate); count];
    assert_eq!(sizes(|_| {}, &alike(64, 2, ht(7))), [64]);
    assert_eq!(sizes(|it| it.aggregate = 3, &alike(5, 2, ht(7))), [3, 2]);
    assert_eq!(
        sizes(|it| it.aggregate_bytes = 144, &alike(5, 2, ht(7))),
        [4, 1]
    );
    // The slowest mode has 4,423 bytes in the time that L-SIG can give.
    assert_eq!(sizes(|_| {}, &alike(5, 1_000, ht(0))), [4, 1]);
}

#[test]
fn its_samples_are_those_of_the_transmitter() {
    for (rate, count) in [(ht(3), 3), (vht(3), 3), (vht(3), 1)] {
        let frames: Vec<_> = (0..count).map(|it| (given(PEER, it), rate)).collect();
        let sent = play_at(&eager(|_| {}), &Air::new(6_000), &frames)
            .sent
            .remove(0);
        // The first frame's last byte decides the scrambler's seed.
        let mpdus = sent.mpdus();
        let seed = 1 + mpdus[0].last().unwrap() % 126;
        let request = tx::aggregate_request(rate, seed, 1, &mpdus).unwrap();
        let mut transmitter = cpu().load(&tx::program_for(wifi::Air::default())).unwrap();
        assert!(transmitter.process_as::<_, i16>(&request).unwrap() == sent.samples);
    }
}

#[test]
fn an_rts_covers_the_aggregate_and_its_block_ack() {
    let frames: Vec<_> = (0..3).map(|it| (given(PEER, it), ht(7))).collect();
    let replies = [Some(control(0xc4, 0, &[OWN])), answer(0, 7)];
    let log = converse(&eager(|it| it.rts_threshold = Some(200)), &frames, &replies);
    let [rts, data] = &log.sent[..] else {
        panic!("{} bursts", log.sent.len());
    };
    let duration = 3 * 16 + 28 + (data.end() - data.start) as u16 / 20 + 32;
    assert_eq!(rts.decoded().1, control(0xb4, duration, &[PEER, OWN]));
    assert_eq!(
        (data.start, data.mpdus()),
        (rts.end() + 2 * SIFS + 28 * 20, on_air(0..3, false))
    );
    assert_eq!(log.counts.outcome(Outcome::Acknowledged), 3);
}

#[test]
fn it_waits_for_the_nav_of_an_aggregate_and_an_eifs_only_if_none_of_that_was_good() {
    let good = qos([OTHER, PEER], 200, 0, false);
    let bad = [&good[..], &[0]].concat();
    for (last, wait) in [(good, 200 * 20 + DIFS), (bad.clone(), EIFS)] {
        let mut air = Air::new(12_000);
        let end = air.add_newer(1_003, &aggregate(vht(2), &[bad.clone(), last]));
        let log = play(
            &eager(|_| {}),
            &air,
            &[OWN.frame_to(Address::BROADCAST, b"")],
        );
        assert_eq!(log.sent[0].start, end + wait);
    }
}

#[test]
fn a_mode_that_it_lacks_is_refused_by_name() {
    let wide = Rate::from_mcs(FrameFormat::Ht, 0, None, 40e6, false).unwrap();
    for (settings, rate, words) in [
        (standard(), ht(0), "802.11a only"),
        (eager(|_| {}), ht(8), "one antenna"),
        (eager(|_| {}), wide, "a channel of 20 MHz"),
    ] {
        let refusal = Station::open(&cpu(), &settings)
            .unwrap()
            .send(&given(PEER, 0), rate);
        assert!(refusal.unwrap_err().to_string().contains(words));
    }
}
