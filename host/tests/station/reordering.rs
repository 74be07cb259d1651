//! What a station makes of aggregates: its Block Acks, and the order of what comes out.

use sidecore_kernels::wifi::aggregate::delimiter;

use super::*;

fn newer() -> Settings {
    with(|it| it.newer = true)
}

fn mpdu(number: u16, is_retry: bool) -> Vec<u8> {
    qos([OWN, PEER], 48, number, is_retry)
}

fn first_tries(numbers: impl IntoIterator<Item = u16>) -> Vec<u8> {
    aggregate(
        ht(7),
        &Vec::from_iter(numbers.into_iter().map(|it| mpdu(it, false))),
    )
}

fn retries(numbers: &[u16]) -> Vec<u8> {
    aggregate(
        ht(7),
        &Vec::from_iter(numbers.iter().map(|it| mpdu(*it, true))),
    )
}

fn request_for(first: u16) -> Vec<u8> {
    tx::request(mbps(24), 93, 1, &block(48, [OWN, PEER], first, None)).unwrap()
}

/// The frames of `requests`, with room for replies between them.
fn in_turn(requests: &[Vec<u8>], samples: usize) -> Air {
    let mut air = Air::new(samples);
    (requests.iter()).fold(0, |end, request| air.add_newer(end + 2_000, request));
    air
}

fn numbers(log: &Log) -> Vec<u16> {
    let number = |psdu: &Vec<u8>| u16::from_le_bytes([psdu[22], psdu[23]]) >> 4;
    log.received.iter().map(number).collect()
}

/// Where the delimiter of MPDU `number` is in the request for an aggregate from 0 on.
fn place(number: u16) -> usize {
    let lengths = (0..number).map(|it| 4 + mpdu(it, false).len().next_multiple_of(4));
    12 + 2 + lengths.sum::<usize>()
}

#[test]
fn a_block_ack_starts_a_sifs_after_its_aggregate_and_a_single_mpdu_gets_an_ack() {
    let mpdus: Vec<_> = (4_090..4_103).map(|it| mpdu(it % 4_096, false)).collect();
    let mut air = Air::new(30_000);
    let first = air.add_newer(1_003, &aggregate(ht(1), &mpdus[..4]));
    let second = air.add_newer(first + 2_000, &aggregate(vht(8), &mpdus[4..11]));
    let third = air.add_newer(second + 2_000, &aggregate(vht(0), &mpdus[11..12]));
    let fourth = air.add_newer(
        third + 2_000,
        &tx::request(ht(7), 9, 1, &mpdus[12]).unwrap(),
    );
    let log = play(&newer(), &air, &[]);
    assert_eq!(log.received, mpdus);
    let replies = log.sent.iter().map(|it| (it.start - SIFS, it.decoded()));
    assert_eq!(
        replies.collect::<Vec<_>>(),
        [
            (
                first,
                (mbps(12), block(0, [PEER, OWN], 4_030, Some(!0 << 60)))
            ),
            (
                second,
                (mbps(24), block(0, [PEER, OWN], 4_037, Some(!0 << 53)))
            ),
            (third, (mbps(6), control(0xd4, 0, &[PEER]))),
            (fourth, (mbps(24), control(0xd4, 48 - 16 - 28, &[PEER]))),
        ]
    );
    let plain = play(&standard(), &air, &[]);
    assert_eq!((plain.sent.len(), plain.noted(Note::Unsupported)), (0, 4));
}

#[test]
fn the_least_sifs_is_met_in_any_width_wherever_an_aggregate_ends_in_its_tick() {
    for (bandwidth, antennas) in [(20e6, 1), (40e6, 1), (80e6, 2)] {
        let mut settings = newer();
        (settings.bandwidth, settings.antennas, settings.delay) = (bandwidth, antennas, 20e-6);
        settings.sifs = Some(settings.timing().unwrap().least_sifs() as f64 / bandwidth);
        let rate = Rate::from_mcs(FrameFormat::Vht, 4, Some(antennas), bandwidth, true).unwrap();
        let (air, mpdus) = (
            settings.air().unwrap().unwrap(),
            [0, 1].map(|it| mpdu(it, true)),
        );
        let gap = (3_001 * air.subchannels()) as u32;
        let request = tx::aggregate_request(rate, 93, gap, &mpdus).unwrap();
        let mut heard = Air::new(64 * 4_500 * air.branches());
        let start = 1_000 * air.branches() as u64;
        heard.transmit(start, &tx::program_for(air), &request.repeat(64));
        let mut station = Station::open(&cpu(), &settings).unwrap();
        station.hear(&heard.0, |_| {}).unwrap();
        assert_eq!(station.counts().bursts(Purpose::BlockAck), 64, "{rate}");
    }
}

#[test]
fn a_bad_mpdu_or_delimiter_costs_only_itself_and_each_frame_comes_out_once_in_order() {
    let mut damaged = first_tries(0..9);
    damaged[place(0) + 30] ^= 1;
    damaged[place(3) + 2] ^= 1;
    damaged[place(6)..][..4].copy_from_slice(&delimiter(4_000, false));
    let requests = [damaged, retries(&[0, 1, 2, 6]), retries(&[3, 6, 8])];
    let log = play(&newer(), &in_turn(&requests, 20_000), &[]);
    assert_eq!(numbers(&log), Vec::from_iter(0..9));
    for (reply, bitmap) in log.sent.iter().zip([0b1_1011_0110, 0b1_1111_0111, 0x1ff]) {
        assert_eq!(
            reply.decoded().1,
            block(0, [PEER, OWN], 4_041, Some(bitmap << 55))
        );
    }
    let notes = [
        Note::BadFcs,
        Note::BadDelimiter,
        Note::FalseLength,
        Note::Duplicate,
    ];
    assert_eq!(
        (log.sent.len(), notes.map(|note| log.noted(note))),
        (3, [1, 1, 1, 4])
    );
}

#[test]
fn a_hole_is_released_by_a_request_by_the_window_or_by_time() {
    let holed = || first_tries([0, 2, 3, 5]);
    let hear = |requests: &[Vec<u8>], samples| play(&newer(), &in_turn(requests, samples), &[]);

    let log = hear(&[holed(), request_for(2)], 12_000);
    assert_eq!(numbers(&log), [0, 2, 3]);
    assert_eq!(
        log.sent[1].decoded().1,
        block(0, [PEER, OWN], 2, Some(0b1011))
    );
    assert_eq!(
        numbers(&hear(&[holed(), first_tries([64, 65])], 12_000)),
        [0, 2, 3]
    );

    let (mut station, mut log) = (Station::open(&cpu(), &newer()).unwrap(), Log::default());
    let quiet = Air::new(10_000);
    log.hear(&mut station, &in_turn(&[holed()], 10_000).0);
    (0..999).for_each(|_| log.hear(&mut station, &quiet.0));
    assert_eq!(numbers(&log), [0]);
    // Half a second has passed. What comes then is neither delivered nor acknowledged.
    log.hear(&mut station, &quiet.0);
    log.hear(&mut station, &in_turn(&[retries(&[1, 4])], 10_000).0);
    assert_eq!(
        (numbers(&log), log.noted(Note::TooLate)),
        (vec![0, 2, 3, 5], 2)
    );
    assert_eq!(log.sent[1].decoded(), log.sent[0].decoded());
}

#[test]
fn a_sender_that_starts_afresh_or_does_not_aggregate_waits_for_nothing() {
    let alone = |number| tx::request(mbps(54), 9, 1, &mpdu(number, false)).unwrap();
    let requests = [
        alone(7),
        alone(30),
        first_tries([31, 33]),
        first_tries(0..2),
        first_tries(1_000..1_002),
    ];
    let log = play(&newer(), &in_turn(&requests, 20_000), &[]);
    assert_eq!(numbers(&log), [7, 30, 31, 33, 0, 1, 1_000, 1_001]);
}

#[test]
fn frames_that_find_no_room_to_wait_are_not_acknowledged_and_those_in_turn_still_pass() {
    let senders = [PEER, OTHER, Address::numbered(4)];
    let holed = senders.map(|from| {
        let mpdus = (0..64)
            .filter(|it| *it != 1)
            .map(|it| qos([OWN, from], 48, it, false));
        aggregate(ht(7), &Vec::from_iter(mpdus))
    });
    let requests = [&holed[..], &[retries(&[1])]].concat();
    let log = play(&newer(), &in_turn(&requests, 60_000), &[]);
    assert_eq!(numbers(&log), [vec![0; 3], Vec::from_iter(1..64)].concat());
    // 127 places, of which the first two senders have 124.
    let reply = block(0, [senders[2], OWN], 4_037, Some(0b1_1101 << 59));
    assert_eq!(
        (log.sent[2].decoded().1, log.noted(Note::NoRoom)),
        (reply, 59)
    );
}

#[test]
fn what_is_too_long_is_dropped_and_counted() {
    let long = |length| sealed(&PEER.qos_frame_to(OWN, 5, &vec![0; length]));
    let longest = Rate::from_mcs(FrameFormat::Vht, 9, None, 80e6, false).unwrap();
    let (mut settings, air) = (newer(), wifi::Air::new(80e6, 1).unwrap());
    settings.bandwidth = air.bandwidth();
    let mut heard = Air::new(180_000);
    let mut add = |start, mpdus: &[Vec<u8>]| {
        heard.transmit(start, &tx::program_for(air), &aggregate(longest, mpdus))
    };
    let end = add(4_000, &vec![long(2_300); 29]);
    add(end + 8_000, &[mpdu(0, false), long(2_400), mpdu(1, false)]);
    let log = play(&settings, &heard, &[]);
    assert_eq!((numbers(&log), log.noted(Note::Oversized)), (vec![0, 1], 2));
    assert_eq!(log.sent.len(), 1);
}
