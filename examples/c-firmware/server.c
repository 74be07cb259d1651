/* The firmware's end of the protocol: the identity, the bells, the rings and the commands.
 *
 * Nothing in the region is trusted. Counts are kept here and only published, and whatever the
 * host wrote is copied once, checked, and then used.
 */
#include <string.h>

#include "board.h"
#include "program.h"

#define ISA "c99"

/* Commands that wait for their replies, oldest first. */
struct queue {
    struct sc_descriptor commands[SC_RING_SLOTS];
    uint32_t first, count;
};

struct channel {
    uint32_t base;           /* its offset in the region */
    uint32_t popped, pushed; /* commands and replies, wrapping */
    uint32_t progress;
    uint32_t clipped;  /* since the last reply */
    struct queue jobs; /* the commands that take effect in the order sent */
    struct queue spaces;
    /* The first job, if it is a DATA, and the first space. `bytes` is null until each is begun. */
    struct cursor input, output;
    struct program *program;
    bool loaded;
};

static uint8_t *region;
static uint32_t region_size;
static struct channel channels[CONFIG_CHANNELS];

/* A LOAD builds in the spare and then trades places with it, so a refusal spoils nothing. */
static struct program programs[CONFIG_CHANNELS + 1];
static struct program *spare;

/* Whether there are replies that the host's bell has yet to announce. */
static bool news;

/* Records of whole words, in the control area. */

static void read_record(uint32_t offset, void *record, uint32_t size)
{
    for (uint32_t at = 0; at < size; at += 4) {
        uint32_t word = board_load(offset + at);
        memcpy((uint8_t *)record + at, &word, 4);
    }
}

static void write_record(uint32_t offset, const void *record, uint32_t size)
{
    for (uint32_t at = 0; at < size; at += 4) {
        uint32_t word;
        memcpy(&word, (const uint8_t *)record + at, 4);
        board_store(offset + at, word);
    }
}

static void ring_host(void)
{
    board_barrier();
    board_store(SC_HOST_BELL, board_load(SC_HOST_BELL) + 1);
    board_barrier();
    if (board_load(SC_HOST_ASLEEP))
        board_wake_host();
    news = false;
}

/* Tells the host why, and never returns. The first '#' stands for `first`, others for `second`. */
static void give_up(const char *reason, uint32_t first, uint32_t second)
{
    char text[SC_FAULT_TEXT_SIZE] = {0};
    /* Each pass adds at most the 10 digits of a uint32_t. */
    for (uint32_t used = 0; *reason && used + 10 <= sizeof text; reason++) {
        if (*reason != '#') {
            text[used++] = *reason;
            continue;
        }
        uint32_t power = 1;
        while (first / power >= 10)
            power *= 10;
        for (; power > 0; power /= 10)
            text[used++] = (char)('0' + first / power % 10);
        first = second;
    }
    write_record(SC_FAULT_TEXT, text, sizeof text);
    board_barrier();
    board_store(SC_FAULTED, 1);
    ring_host();
    board_halt();
}

/* Rings. */

static uint32_t occupied(uint32_t head, uint32_t tail)
{
    if ((uint32_t)(head - tail) > SC_RING_SLOTS)
        give_up("a ring's head is # and its tail #, further apart than it has slots", head, tail);
    return head - tail;
}

static uint32_t slot(uint32_t count)
{
    return count % SC_RING_SLOTS * (uint32_t)sizeof(struct sc_descriptor);
}

static bool pop_command(struct channel *channel, struct sc_descriptor *command)
{
    if (occupied(board_load(channel->base + SC_COMMAND_HEAD), channel->popped) == 0)
        return false;
    board_barrier();
    read_record(channel->base + SC_COMMAND_SLOTS + slot(channel->popped), command, sizeof *command);
    board_barrier();
    board_store(channel->base + SC_COMMAND_TAIL, ++channel->popped);
    command->status = command->work = command->checkpoint = 0;
    return true;
}

static void too_many_commands(void)
{
    give_up("the host has more commands outstanding than a ring has slots", 0, 0);
}

static void push_reply(struct channel *channel, struct sc_descriptor reply)
{
    if (occupied(channel->pushed, board_load(channel->base + SC_REPLY_TAIL)) == SC_RING_SLOTS)
        too_many_commands();
    reply.clipped = channel->clipped;
    channel->clipped = 0;
    board_barrier();
    write_record(channel->base + SC_REPLY_SLOTS + slot(channel->pushed), &reply, sizeof reply);
    board_barrier();
    board_store(channel->base + SC_REPLY_HEAD, ++channel->pushed);
    news = true;
}

/* Queues. */

static void enqueue(struct queue *queue, struct sc_descriptor command)
{
    queue->commands[(queue->first + queue->count++) % SC_RING_SLOTS] = command;
}

static struct sc_descriptor *oldest(struct queue *queue)
{
    return &queue->commands[queue->first];
}

static void answer_oldest(struct channel *channel, struct queue *queue)
{
    push_reply(channel, *oldest(queue));
    queue->first = (queue->first + 1) % SC_RING_SLOTS;
    queue->count--;
}

/* Commands. */

static uint8_t *locate(const struct sc_descriptor *command)
{
    uint32_t offset = command->offset, length = command->length;
    if (offset < SC_POOL || offset % SC_ALIGN || offset > region_size ||
        length > region_size - offset)
        give_up("the buffer of # bytes at # is misaligned or outside the pool", length, offset);
    return region + offset;
}

static struct program *running(struct channel *channel)
{
    if (!channel->loaded)
        give_up("a command that needs a program arrived before one", 0, 0);
    return channel->program;
}

static uint32_t load(struct channel *channel, const uint8_t *table, uint32_t size, uint16_t flags)
{
    struct program *fresh = spare;
    uint32_t refusal = program_load(fresh, table, size);
    if (!refusal && (flags & SC_KEEP_STATE))
        refusal = channel->loaded ? program_inherit(fresh, channel->program) : SC_REFUSAL_STATE;
    if (!refusal) {
        spare = channel->program;
        channel->program = fresh;
        channel->loaded = true;
    }
    return refusal;
}

/* Carries out the first job, which is a LOAD, a SAVE or a RESTORE. */
static void administer(struct channel *channel)
{
    struct sc_descriptor *job = oldest(&channel->jobs);
    uint8_t *buffer = locate(job);
    board_invalidate(buffer, job->length);
    if (job->kind == SC_KIND_LOAD) {
        job->status = load(channel, buffer, job->length, job->flags);
    } else if (job->kind == SC_KIND_SAVE) {
        job->length = program_save(running(channel), buffer, job->length);
        job->status = job->length > 0 ? 0 : SC_REFUSAL_MEMORY;
        board_clean(buffer, job->length);
    } else {
        job->status = program_restore(running(channel), buffer, job->length);
    }
    job->checkpoint = channel->loaded ? program_checkpoint_size(channel->program) : 0;
    answer_oldest(channel, &channel->jobs);
}

static struct cursor begin(const struct sc_descriptor *command, uint32_t item)
{
    if (command->length % item)
        give_up("a buffer of # bytes does not hold a whole number of items of # bytes",
                command->length, item);
    return (struct cursor){locate(command), command->length, 0};
}

/* Leaves nothing of the first space in the cache, to be written over its next owner's data. */
static void release_output(struct channel *channel)
{
    if (channel->output.bytes)
        board_clean(channel->output.bytes, channel->output.used);
    channel->output.bytes = NULL;
}

/* Runs the first job, a DATA, for one turn. Hands back the first space once that is full, and
 * both once the DATA is done with. */
static void process(struct channel *channel)
{
    struct program *program = running(channel);
    struct sc_descriptor *data = oldest(&channel->jobs), *space = oldest(&channel->spaces);
    struct cursor *input = &channel->input, *output = &channel->output;

    if (!input->bytes) {
        *input = begin(data, program->item);
        board_invalidate(input->bytes, input->size);
    }
    if (!output->bytes)
        *output = begin(space, program->item);
    if (output->size == 0)
        give_up("an output buffer has no room for a whole item", 0, 0);
    /* Both lie inside the region, so neither sum overflows. */
    if (data->offset < space->offset + space->length && space->offset < data->offset + data->length)
        give_up("the input buffer at # overlaps the output buffer at #", data->offset,
                space->offset);

    /* It cannot overflow: between replies come at most one space and one firing of samples. */
    channel->clipped += program_run(program, input, output);

    bool done = input->used == input->size && program_is_drained(program);
    if (done || output->used == output->size) {
        /* A space is never handed back empty. It waits, and the next program may differ. */
        release_output(channel);
        if (output->used > 0) {
            space->length = output->used;
            answer_oldest(channel, &channel->spaces);
        }
    }
    if (done) {
        input->bytes = NULL;
        answer_oldest(channel, &channel->jobs);
    }
}

static void abandon(struct channel *channel, struct queue *queue)
{
    while (queue->count > 0) {
        struct sc_descriptor *command = oldest(queue);
        if (command->kind == SC_KIND_SPACE || command->kind == SC_KIND_SAVE)
            command->length = 0;
        answer_oldest(channel, queue);
    }
}

static void close_channel(struct channel *channel, struct sc_descriptor command)
{
    release_output(channel);
    channel->input.bytes = NULL;
    channel->loaded = false;
    abandon(channel, &channel->jobs);
    abandon(channel, &channel->spaces);
    push_reply(channel, command);
}

/* Takes in the new commands and does one turn's work. False if there was none to do. */
static bool serve(struct channel *channel)
{
    struct sc_descriptor command;
    while (pop_command(channel, &command)) {
        if (channel->jobs.count + channel->spaces.count == SC_RING_SLOTS)
            too_many_commands();
        switch (command.kind) {
        case SC_KIND_LOAD:
        case SC_KIND_DATA:
        case SC_KIND_SAVE:
        case SC_KIND_RESTORE:
            enqueue(&channel->jobs, command);
            break;
        case SC_KIND_SPACE:
            enqueue(&channel->spaces, command);
            break;
        case SC_KIND_CLOSE:
            close_channel(channel, command);
            return true;
        default:
            give_up("the host sent a command of unknown kind #", command.kind, 0);
        }
    }

    if (channel->jobs.count == 0)
        return false;
    if (oldest(&channel->jobs)->kind != SC_KIND_DATA)
        administer(channel);
    else if (channel->spaces.count > 0)
        process(channel);
    else
        return false;
    board_store(channel->base + SC_PROGRESS, ++channel->progress);
    return true;
}

static void announce(void)
{
    struct sc_identity identity = {0, SC_VERSION, CONFIG_CHANNELS, ATOM_COUNT, ISA};

    char wanted[sizeof identity.isa + 1] = {0};
    read_record(SC_WANTED_ISA, wanted, sizeof identity.isa);
    if (wanted[0] && strcmp(wanted, "portable") && strcmp(wanted, ISA)) {
        char reason[SC_FAULT_TEXT_SIZE] = "this core lacks the instruction set '";
        strcat(reason, wanted);
        give_up(strcat(reason, "'. It has only '" ISA "', which stands for 'portable'"), 0, 0);
    }

    write_record(SC_CATALOGUE, program_catalogue, sizeof program_catalogue);
    write_record(SC_IDENTITY, &identity, sizeof identity);
    board_barrier();
    board_store(SC_IDENTITY, SC_MAGIC);
    ring_host();
}

void server_run(uint8_t *start, uint32_t size)
{
    region = start;
    region_size = size;
    for (uint32_t i = 0; i < CONFIG_CHANNELS; i++) {
        channels[i].base = SC_CHANNELS + i * SC_CHANNEL_SIZE;
        channels[i].program = &programs[i];
    }
    spare = &programs[CONFIG_CHANNELS];
    announce();

    for (uint32_t heartbeat = 1;; heartbeat++) {
        board_store(SC_HEARTBEAT, heartbeat);
        board_tend();
        uint32_t seen = board_load(SC_FIRMWARE_BELL);
        board_barrier();

        uint32_t used = board_load(SC_CHANNELS_USED);
        bool worked = false;
        for (uint32_t i = 0; i < used && i < CONFIG_CHANNELS; i++)
            worked = serve(&channels[i]) || worked;
        if (news)
            ring_host();
        if (!worked)
            board_idle(seen);
    }
}
