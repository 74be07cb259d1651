//! What a station makes of the frames that it hears.

use super::*;

fn data(to: Address, sequence: u16, is_retry: bool) -> Vec<u8> {
    let mut frame = PEER.frame_to(to, &[0x5a; 150]);
    frame[1] = u8::from(is_retry) << 3;
    frame[22..24].copy_from_slice(&(sequence << 4).to_le_bytes());
    frame
}

/// The frames at 24 Mb/s, with room for replies between them.
fn in_turn(frames: &[Vec<u8>]) -> Air {
    let mut air = Air::new(30_000 + 5_000 * frames.len());
    (frames.iter()).fold(0, |end, frame| air.add(end + 2_000, mbps(24), frame));
    air
}

#[test]
fn an_ack_starts_a_sifs_after_its_frame_at_a_basic_rate() {
    let (mut air, mut ends) = (Air::new(60_000), vec![0]);
    for (index, rate) in (0..).zip(Rate::ALL) {
        let start = ends[ends.len() - 1] + 2_000 + 9 * u64::from(index);
        ends.push(air.add(start, rate, &sealed(&data(OWN, index, false))));
    }
    let log = play(&standard(), &air, &[]);
    assert_eq!((log.sent.len(), log.received.len()), (8, 8));
    for ((ack, end), rate) in log
        .sent
        .iter()
        .zip(&ends[1..])
        .zip([6, 6, 12, 12, 24, 24, 24, 24])
    {
        assert_eq!((ack.start, ack.purpose), (end + SIFS, Purpose::Ack));
        assert_eq!(ack.decoded(), (mbps(rate), control(0xd4, 0, &[PEER])));
    }
}

#[test]
fn only_frames_for_it_or_a_group_come_out_and_only_the_first_get_acks() {
    let mut no_ack = data(OWN, 4, false);
    (no_ack[0], no_ack[24]) = (0x88, 0x20);
    let frames = [
        data(OTHER, 1, false),
        data(Address::BROADCAST, 2, false),
        data(OWN, 3, false),
        no_ack,
    ];
    let frames = frames.map(|frame| sealed(&frame));
    let log = play(&standard(), &in_turn(&frames), &[]);
    assert_eq!(log.received, frames[1..]);
    assert_eq!((log.sent.len(), log.noted(Note::Elsewhere)), (1, 1));

    let log = play(&with(|it| it.promiscuous = true), &in_turn(&frames), &[]);
    assert_eq!((&log.received[..], log.sent.len()), (&frames[..], 1));
}

#[test]
fn a_frame_that_comes_again_is_acknowledged_but_not_passed_on() {
    let mut another = data(OWN, 5, true);
    another[10..16].copy_from_slice(&OTHER.0);
    let frames = [
        data(OWN, 5, false),
        another,
        data(OWN, 5, true),
        data(OWN, 6, true),
        data(OWN, 6, false),
    ];
    let frames = frames.map(|frame| sealed(&frame));
    let log = play(&standard(), &in_turn(&frames), &[]);
    assert_eq!(
        log.received,
        [0, 1, 3, 4].map(|index| frames[index].clone())
    );
    assert_eq!((log.sent.len(), log.noted(Note::Duplicate)), (5, 1));
}

#[test]
fn bad_frames_are_dropped_counted_and_not_acknowledged() {
    let good = data(OWN, 1, false);
    let changed = |place: usize, byte: u8| {
        let mut frame = good.clone();
        frame[place] = byte;
        sealed(&frame)
    };
    let sized = |length: usize| sealed(&PEER.frame_to(OWN, &vec![1; length - 28]));
    let mut damaged = sealed(&good);
    damaged[40] ^= 1;
    let cases = [
        (damaged, Note::BadFcs),
        (changed(0, 0x09), Note::Malformed),
        (changed(0, 0x0c), Note::Malformed),
        (changed(10, 0x03), Note::Malformed),
        (sealed(&good[..23]), Note::Truncated),
        (sealed(&good[..1]), Note::Truncated),
        (control(0xb4, 100, &[OWN]), Note::Truncated),
        (sized(2_347), Note::Oversized),
        (sized(4_095), Note::Oversized),
    ];
    for (bad, note) in cases {
        let log = play(&standard(), &in_turn(&[bad, sealed(&good)]), &[]);
        assert_eq!(log.received, [sealed(&good)], "{note:?}");
        assert_eq!((log.sent.len(), log.noted(note)), (1, 1), "{note:?}");
    }
    assert_eq!(
        play(&standard(), &in_turn(&[sized(2_346)]), &[]).received,
        [sized(2_346)]
    );
}

#[test]
fn a_frame_that_breaks_off_costs_only_itself() {
    let (mut air, good) = (Air::new(30_000), sealed(&data(OWN, 1, false)));
    air.add(1_000, mbps(6), &sealed(&PEER.frame_to(OWN, &[0; 900])));
    air.0[6_000..].copy_from_slice(&Air::new(27_000).0);
    air.add(5_000, mbps(24), &good);
    let log = play(&standard(), &air, &[]);
    assert_eq!((log.noted(Note::TakenOver), log.sent.len()), (1, 1));
    assert_eq!(log.received, [good]);
}

#[test]
fn an_rts_gets_a_cts_unless_the_nav_is_set() {
    let rts = control(0xb4, 300, &[OWN, PEER]);
    let air = in_turn(&[rts.clone(), control(0xc4, 500, &[OTHER]), rts]);
    let log = play(&standard(), &air, &[]);
    assert_eq!(log.sent.len(), 1);
    assert_eq!(log.sent[0].start, 2_000 + 28 * 20 + SIFS);
    assert_eq!(
        log.sent[0].decoded().1,
        control(0xc4, 300 - 16 - 28, &[PEER])
    );
}

#[test]
fn a_slow_radio_needs_a_longer_sifs_or_no_acks() {
    let frame = sealed(&data(OWN, 1, false));
    let (air, mut slow) = (
        in_turn(std::slice::from_ref(&frame)),
        with(|it| it.delay = 400e-6),
    );
    let log = play(&slow, &air, &[]);
    assert_eq!((log.sent.len(), log.noted(Note::LateReply)), (0, 1));
    assert!(slow.warnings().unwrap()[0].contains("cannot meet a SIFS of 16 µs"));

    let least = slow.timing().unwrap().least_sifs();
    slow.sifs = Some(least as f64 / 20e6);
    let log = play(&slow, &air, &[]);
    assert_eq!(
        log.sent[0].start as usize,
        2_000 + mbps(24).samples(frame.len()) + least
    );
    assert_eq!(log.sent[0].decoded().1, control(0xd4, 0, &[PEER]));

    (slow.sifs, slow.acknowledges) = (None, false);
    let log = play(&slow, &air, &[]);
    assert_eq!((log.sent.len(), log.noted(Note::LateReply)), (0, 0));
    assert_eq!(log.received, [frame]);
}

#[test]
fn the_least_sifs_is_met_wherever_a_frame_ends_in_its_tick() {
    let mut settings = with(|it| it.delay = 20e-6);
    settings.sifs = Some(settings.timing().unwrap().least_sifs() as f64 / 20e6);
    let mut air = Air::new(64 * 4_000 + 8_000);
    for index in 0..64 {
        air.add(
            1_000 + 3_841 * u64::from(index),
            mbps(54),
            &sealed(&data(OWN, index, false)),
        );
    }
    assert_eq!(play(&settings, &air, &[]).counts.bursts(Purpose::Ack), 64);
}
