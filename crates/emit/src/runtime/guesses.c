
/* Speculation. A guess is a call that the search may come to make: its arguments, and a copy of each piece of the state that it may see change.
 * Any thread can run it on that copy. If the search does make a call with just these inputs, it takes the outcome, and else the guess is dropped. */
enum { FW_COMPARED, FW_MARKED, FW_TRACED, FW_COUNTED, FW_RESULT };
enum { FW_WAITING, FW_RUNNING, FW_DONE, FW_DROPPED };
enum { FW_MOST_PIECES = 64, FW_MOST_SLOTS = 96, FW_LARGEST_PIECE = 1 << 16, FW_OUTCOME = 64, FW_MOST_OUTCOMES = 32, FW_MOST_GUESSES = 16 };

struct fw_lead;

/* Something that a guess may write. If there are marks, it sets one for each byte that it writes. As far again lie those for the bytes that it has read first. */
struct fw_object { char *start, *marks; long size; struct fw_object *next; };
/* The first bytes of a piece are inputs. It is a part of the globals at this place, or the parameter there points so far into it, or a link leads to it. */
enum { FW_PASSED, FW_GLOBAL, FW_LINKED };
struct fw_piece { struct fw_object object; long inputs, place, offset; int kind, source; };
/* Some bytes of a piece that are no input: a count, or else a link so far into the target. */
struct fw_slot { int holder, place, size, target, offset; };
struct fw_call {
    const struct fw_function *function;
    char *arguments, *globals;
    int count, slot_count, is_unknown;
    struct fw_piece pieces[FW_MOST_PIECES];
    struct fw_slot slots[FW_MOST_SLOTS];
};
/* The arguments are a struct that ends with the result. The globals are a struct too. */
struct fw_function { void (*list)(struct fw_call *); void (*run)(void *arguments, void *globals, struct fw_lead *); long size, result, globals; };

/* Its memory has four parts of one size: the arguments and the copies before it runs and now, and the two kinds of marks. */
struct fw_guess {
    struct fw_guess *next, *below, *awaited;
    struct fw_lead *innermost;
    struct fw_object *locals;
    int state, is_cancelled, is_early, is_scout;
    long began, deadline, size;
    /* Its blocks lie in the arena of its thread, from `floor` up to `used`. The header of the newest is at `last`. */
    unsigned long floor, used, last;
    char *key, *before, *now, *frame;
    long escape[64];
    struct fw_call call;
};

/* An invocation that makes guesses about its own calls. It keeps its inputs, and the outcomes of its calls so far. */
struct fw_lead {
    struct fw_lead *outer, *scouted;
    struct fw_guess *entry, *guesses;
    const struct fw_call *call, *target;
    long began;
    int calls, posted;
    char outcomes[FW_MOST_OUTCOMES][FW_OUTCOME];
};

#ifdef FW_THREADED
/* The lock is for the lists of leads and guesses, and their states. `first` stands for the search itself. */
static struct { int lock, posts, sleepers, is_over; long began, early_tried, early_used; struct fw_guess first; } fw_search;
static __thread struct { struct fw_guess *top; struct fw_object *locals, recent, copies, blocks; long fuel, credit, free_leads, time, next_look; char *stack, *arena, usual[FW_OUTCOME]; } fw_own;

static void fw_poll(void);

FW_HELPER int fw_state_of(struct fw_guess *guess) { return __atomic_load_n(&guess->state, __ATOMIC_ACQUIRE); }
FW_HELPER long fw_stack_used(void) { return (long)((unsigned long)fw_own.stack - (unsigned long)__builtin_frame_address(0)); }
FW_HELPER int fw_holds(const struct fw_object *object, unsigned long address, unsigned long size)
{
    return address - (unsigned long)object->start < (unsigned long)object->size && size <= (unsigned long)object->size - (address - (unsigned long)object->start);
}

/* The object that some bytes lie in, among those of the guess that is running or else of the search itself. */
FW_HELPER struct fw_object *fw_object_of(unsigned long address, unsigned long size)
{
    struct fw_call *call = &(fw_own.top ? fw_own.top : &fw_search.first)->call;
    struct fw_object *local;
    int each;

    for (each = call->count - 1; each >= 0; each--)
        if (fw_holds(&call->pieces[each].object, address, size))
            return &call->pieces[each].object;
    for (local = fw_own.locals; local && !fw_holds(local, address, size);)
        local = local->next;
    return local;
}

/* The same for a pointer. The search itself finds its objects by their notes, which may outlast them.
 * It takes none that starts where another ends, since a pointer to there could be meant for either. */
static struct fw_object *fw_object_behind(const char *pointer)
{
    struct fw_call *first = &fw_search.first.call;
    struct fw_object *object = fw_object_of((unsigned long)pointer, 1);
    unsigned long start;
    unsigned char pages[FW_LARGEST_PIECE / 4096 + 2];
    struct fw_room room;

    if (object || !pointer || fw_own.top || first->count == FW_MOST_PIECES || !fw_locate_alone(&room, (__SIZE_TYPE__)pointer) || room.size > FW_LARGEST_PIECE)
        return object;
    start = (unsigned long)pointer - room.before;
    if ((room.before && fw_ends_object(start)) || fw_system(FW_CALL(27, 232), (long)(start & -4096ul), (long)(start % 4096 + room.size), (long)pages, 0, 0) == -12)
        return 0;
    object = &first->pieces[first->count++].object;
    object->start = (char *)start, object->size = (long)room.size;
    return object;
}

/* Lists a global, or a member of one. */
FW_HELPER void fw_list_global(struct fw_call *call, void *original, long place, long size, long inputs, int kind)
{
    struct fw_piece *piece = &call->pieces[call->count++];

    piece->object.start = call->globals ? call->globals + place : (char *)original;
    piece->object.marks = call->globals ? piece->object.start + fw_own.top->size : 0;
    piece->object.size = size;
    piece->inputs = inputs < 0 ? 0 : inputs < size ? inputs : size;
    piece->place = place, piece->offset = 0, piece->kind = kind, piece->source = FW_GLOBAL;
}

/* Lists all of the object that a parameter points into, or else the one result that it points to. Its inputs end so far past the pointer. */
FW_HELPER void fw_list_target(struct fw_call *call, long place, long size, long inputs, int kind)
{
    struct fw_piece *piece = &call->pieces[call->count];
    struct fw_object *object;
    char *pointer;
    int each;

    __builtin_memcpy(&pointer, call->arguments + place, sizeof pointer);
    object = kind == FW_RESULT ? 0 : fw_object_behind(pointer);
    if (!pointer || (kind != FW_RESULT && !object)) {
        call->is_unknown |= pointer != 0;
        return;
    }
    if (kind == FW_RESULT)
        piece->object.start = pointer, piece->object.size = size, piece->object.marks = 0;
    else
        piece->object = *object;
    piece->offset = pointer - piece->object.start;
    inputs = inputs == __LONG_MAX__ ? inputs : inputs == -__LONG_MAX__ ? 0 : piece->offset + inputs;
    piece->inputs = inputs < 0 ? 0 : inputs < piece->object.size ? inputs : piece->object.size;
    piece->place = place, piece->kind = kind, piece->source = FW_PASSED;
    for (each = 0; each < call->count; each++)
        call->is_unknown |= fw_holds(&call->pieces[each].object, (unsigned long)piece->object.start, 1) || fw_holds(&piece->object, (unsigned long)call->pieces[each].object.start, 1);
    call->is_unknown |= piece->object.size > FW_LARGEST_PIECE;
    call->count++;
}

FW_HELPER int fw_piece_of(const struct fw_call *call, const void *address)
{
    int each = call->count - 1;

    while (each >= 0 && !fw_holds(&call->pieces[each].object, (unsigned long)address, 1))
        each--;
    return each;
}

/* Lists a count, or a link to the piece with this number. */
FW_HELPER void fw_list_slot(struct fw_call *call, const void *address, long size, int target)
{
    struct fw_slot *slot = &call->slots[call->slot_count];
    int holder = fw_piece_of(call, address), each;
    char *pointer;

    if ((call->is_unknown |= holder < 0 || call->slot_count == FW_MOST_SLOTS))
        return;
    slot->holder = holder, slot->place = (int)((const char *)address - call->pieces[holder].object.start);
    slot->size = (int)size, slot->target = target, slot->offset = 0;
    if (target >= 0)
        __builtin_memcpy(&pointer, address, sizeof pointer), slot->offset = (int)(pointer - call->pieces[target].object.start);
    for (each = 0; call->slots[each].holder != holder || call->slots[each].place != slot->place;)
        each++;
    call->slot_count += each == call->slot_count;
}

/* Lists an array of links and their objects. Those are tables of links again for so many levels. The inputs of the last end so far past the pointer. */
FW_APART void fw_list_links(struct fw_call *call, const void *start, long size, int levels, long inputs, int kind)
{
    const char *at;
    char *pointer;

    for (at = (const char *)start; !call->is_unknown && at + sizeof pointer <= (const char *)start + size; at += sizeof pointer) {
        int target = (__builtin_memcpy(&pointer, at, sizeof pointer), fw_piece_of(call, pointer)), is_new = target < 0;
        struct fw_object *object = is_new ? fw_object_behind(pointer) : &call->pieces[target].object;
        struct fw_piece *piece;
        if (!pointer || (call->is_unknown |= !object || (is_new && call->count == FW_MOST_PIECES)))
            continue;
        piece = &call->pieces[is_new ? target = call->count++ : target];
        if (is_new) {
            long end = levels || inputs == __LONG_MAX__ ? __LONG_MAX__ : inputs == -__LONG_MAX__ ? 0 : pointer - object->start + inputs;
            piece->object = *object, piece->place = piece->offset = 0, piece->source = FW_LINKED;
            piece->kind = levels ? FW_COMPARED : kind, piece->inputs = end < 0 ? 0 : end < object->size ? end : object->size;
        }
        /* A global or a local of the search may start where the link's own object ends. */
        call->is_unknown |= !fw_own.top && piece->source != FW_LINKED && pointer == piece->object.start && fw_ends_object((__SIZE_TYPE__)pointer);
        /* A level speaks of one pointer alone. */
        call->is_unknown |= piece->kind != FW_COMPARED && (levels || piece->kind != kind || (!is_new && kind == FW_MARKED));
        fw_list_slot(call, at, sizeof pointer, target);
        if (levels)
            fw_list_links(call, piece->object.start, piece->object.size, levels - 1, inputs, kind);
    }
}

/* The same for all of the object that a parameter points into. */
FW_HELPER void fw_list_table(struct fw_call *call, const void *pointer, int levels, int kind)
{
    int table = fw_piece_of(call, pointer);

    if (table >= 0)
        fw_list_links(call, call->pieces[table].object.start, call->pieces[table].object.size, levels, kind == FW_COMPARED ? __LONG_MAX__ : -__LONG_MAX__, kind);
}

/* Makes sure that a struct whose slots are listed has no neighbours with more. */
FW_HELPER void fw_list_record(struct fw_call *call, const void *pointer, long size)
{
    int record = fw_piece_of(call, pointer);

    call->is_unknown |= pointer && (record < 0 || call->pieces[record].object.start != pointer || call->pieces[record].object.size != size);
}

static void fw_list(struct fw_call *call, const struct fw_function *function, void *arguments)
{
    call->function = function;
    call->arguments = (char *)arguments;
    call->globals = fw_own.top ? fw_own.top->call.globals : 0;
    call->count = call->slot_count = call->is_unknown = 0;
    function->list(call);
}

FW_HELPER long fw_lines(long size) { return (size + 63) / 64 * 64; }
FW_HELPER long fw_room_for(const struct fw_piece *piece) { return piece->source == FW_GLOBAL ? 0 : fw_lines(piece->object.size + (long)((unsigned long)piece->object.start % 64) + 1); }

/* The arguments of a call, with the pointers to its pieces cleared. */
static void fw_make_key(const struct fw_call *call, char *key)
{
    int each;

    __builtin_memcpy(key, call->arguments, (__SIZE_TYPE__)call->function->result);
    for (each = 0; each < call->count; each++)
        if (call->pieces[each].source == FW_PASSED)
            __builtin_memset(key + call->pieces[each].place, 0, __SIZEOF_POINTER__);
}

/* Points the links of a call, which stand so far from their places, at its own pieces. */
static void fw_relink(const struct fw_call *call, long distance)
{
    const struct fw_slot *slot;

    for (slot = call->slots; slot < call->slots + call->slot_count; slot++)
        if (slot->target >= 0) {
            char *pointer = call->pieces[slot->target].object.start + slot->offset;
            __builtin_memcpy(call->pieces[slot->holder].object.start + slot->place + distance, &pointer, sizeof pointer);
        }
}

FW_HELPER int fw_is_in_slot(const struct fw_call *call, int piece, long at)
{
    const struct fw_slot *slot = call->slots;

    while (slot < call->slots + call->slot_count && (slot->holder != piece || (unsigned long)(at - slot->place) >= (unsigned long)slot->size))
        slot++;
    return slot < call->slots + call->slot_count;
}

/* A guess that a call will be made with the inputs that it has now, or null. Each copy is aligned as its original is. */
static struct fw_guess *fw_make_guess(const struct fw_call *call)
{
    long arguments = fw_lines(call->function->size), used = arguments + fw_lines(call->function->globals), size = used;
    int each, last_errno = *fw_errno();
    struct fw_guess *guess;

    for (each = 0; each < call->count; each++)
        size += fw_room_for(&call->pieces[each]);
    guess = call->is_unknown ? 0 : (struct fw_guess *)__builtin_malloc(sizeof *guess + (__SIZE_TYPE__)(64 + arguments + 4 * size));
    *fw_errno() = last_errno;
    if (!guess)
        return 0;
    guess->next = guess->awaited = 0, guess->innermost = 0;
    guess->state = guess->is_cancelled = guess->is_early = guess->is_scout = 0;
    guess->size = size, guess->deadline = 0;
    guess->key = (char *)(guess + 1) + 64 - (unsigned long)(guess + 1) % 64;
    guess->before = guess->key + arguments, guess->now = guess->before + size;
    __builtin_memset(guess->before, 0, (__SIZE_TYPE__)size);
    __builtin_memcpy(guess->before, call->arguments, (__SIZE_TYPE__)call->function->result);
    fw_make_key(call, guess->key);
    guess->call.function = call->function, guess->call.count = call->count;
    guess->call.arguments = guess->now, guess->call.globals = guess->now + arguments;
    for (each = 0; each < call->count; each++) {
        const struct fw_piece *from = &call->pieces[each];
        struct fw_object *to = &guess->call.pieces[each].object;
        guess->call.pieces[each] = *from;
        to->start = from->source == FW_GLOBAL ? guess->call.globals + from->place : guess->now + used + (unsigned long)from->object.start % 64;
        to->marks = to->start + size;
        used += fw_room_for(from);
        if (from->source == FW_PASSED) {
            char *pointer = to->start + from->offset;
            __builtin_memcpy(guess->before + from->place, &pointer, sizeof pointer);
        }
        if (from->kind != FW_RESULT)
            __builtin_memcpy(to->start - size, from->object.start, (__SIZE_TYPE__)to->size);
    }
    guess->call.slot_count = call->slot_count;
    __builtin_memcpy(guess->call.slots, call->slots, (__SIZE_TYPE__)call->slot_count * sizeof *call->slots);
    fw_relink(&guess->call, -size);
    return guess;
}

FW_HELPER int fw_differ(const char *a, const char *b, long size)
{
    return __builtin_memcmp(a, b, (__SIZE_TYPE__)size) != 0;
}

/* Whether two calls, each with its key, differ at most in what their pieces hold. */
static int fw_are_alike(const struct fw_call *a, const char *key_a, const struct fw_call *b, const char *key_b)
{
    int each, are_alike = a->function == b->function && a->count == b->count && !fw_differ(key_a, key_b, a->function->result)
        && a->slot_count == b->slot_count && !fw_differ((const char *)a->slots, (const char *)b->slots, a->slot_count * (long)sizeof *a->slots);

    for (each = 0; are_alike && each < a->count; each++)
        are_alike = a->pieces[each].object.size == b->pieces[each].object.size && a->pieces[each].place == b->pieces[each].place
            && a->pieces[each].offset == b->pieces[each].offset && a->pieces[each].inputs == b->pieces[each].inputs;
    return are_alike;
}

/* Whether the inputs in one piece of a call are those that a guess was made with. */
FW_HELPER int fw_is_as_guessed(const struct fw_guess *guess, const struct fw_call *call, int piece)
{
    const char *guessed = guess->call.pieces[piece].object.start - guess->size, *real = call->pieces[piece].object.start;
    long at = fw_differ(guessed, real, call->pieces[piece].inputs) ? call->pieces[piece].inputs : 0;

    while (at-- > 0)
        if (guessed[at] != real[at] && !fw_is_in_slot(call, piece, at))
            return 0;
    return 1;
}

/* Whether a guess has the inputs of a call. All that the promise rests on here is this test, and that a guess writes only its own objects. */
static int fw_has_come_true(const struct fw_guess *guess, const struct fw_call *call, const char *key)
{
    int each, is_true = !call->is_unknown && fw_are_alike(&guess->call, guess->key, call, key);

    for (each = 0; is_true && each < call->count; each++)
        is_true = fw_is_as_guessed(guess, call, each);
    return is_true;
}

/* The first of some marks that is set, from a place on, or else their number. */
FW_HELPER long fw_next_mark(const char *marks, long at, long size)
{
    unsigned long word;

    for (; at < size && !marks[at]; at += at % 8 == 0 && at + 8 <= size && (__builtin_memcpy(&word, marks + at, 8), !word) ? 8 : 1)
        continue;
    return at;
}

FW_HELPER char *fw_read_marks(const struct fw_object *object) { return object->marks + (object->marks - object->start); }

/* Whether a guess that is done has found in its traced pieces what a call would, and has left its links alone. */
static int fw_has_read_right(const struct fw_guess *guess, const struct fw_call *call)
{
    long at;
    int each;

    for (each = 0; each < call->count; each++) {
        const struct fw_object *copy = &guess->call.pieces[each].object;
        for (at = 0; call->pieces[each].kind == FW_TRACED && (at = fw_next_mark(fw_read_marks(copy), at, copy->size)) < copy->size; at++)
            if (copy->start[at - guess->size] != call->pieces[each].object.start[at] && !fw_is_in_slot(call, each, at))
                return 0;
    }
    for (each = 0; each < call->slot_count; each++) {
        const char *now = guess->call.pieces[call->slots[each].holder].object.start + call->slots[each].place;
        if (call->slots[each].target >= 0 && fw_differ(now, now - guess->size, call->slots[each].size))
            return 0;
    }
    return 1;
}

/* Turns what a guess has left in a count into what the call would leave. */
static void fw_add_count(const struct fw_guess *guess, char *copy, const char *real, long size)
{
    unsigned long total = 0, before = 0, after = 0;

    __builtin_memcpy(&total, real, (__SIZE_TYPE__)size);
    __builtin_memcpy(&before, copy - guess->size, (__SIZE_TYPE__)size);
    __builtin_memcpy(&after, copy, (__SIZE_TYPE__)size);
    total += after - before;
    __builtin_memcpy(copy, &total, (__SIZE_TYPE__)size);
}

/* Does to the state what the guess has done to its copy. */
static void fw_commit(const struct fw_guess *guess, const struct fw_call *call)
{
    const struct fw_slot *slot;
    long at, result = call->function->result;
    int each;

    __builtin_memcpy(call->arguments + result, guess->call.arguments + result, (__SIZE_TYPE__)(call->function->size - result));
    for (slot = call->slots; slot < call->slots + call->slot_count; slot++) {
        char *copy = guess->call.pieces[slot->holder].object.start + slot->place, *real = call->pieces[slot->holder].object.start + slot->place;
        slot->target < 0 ? fw_add_count(guess, copy, real, slot->size) : (void)__builtin_memcpy(copy, real, (__SIZE_TYPE__)slot->size);
    }
    for (each = 0; each < call->count; each++) {
        const struct fw_object *from = &guess->call.pieces[each].object, *to = &call->pieces[each].object;
        int kind = call->pieces[each].kind;
        if (kind == FW_COUNTED)
            fw_add_count(guess, from->start, to->start, to->size);
        if (kind == FW_RESULT || ((kind == FW_COMPARED || kind == FW_COUNTED) && fw_differ(to->start, from->start, to->size)))
            __builtin_memcpy(to->start, from->start, (__SIZE_TYPE__)to->size);
        for (at = 0; to->marks && (at = fw_next_mark(fw_read_marks(from), at, to->size)) < to->size; at++)
            fw_read_marks(to)[at] |= !to->marks[at];
        for (at = 0; (at = fw_next_mark(from->marks, at, to->size)) < to->size; at++)
            if (to->start[at] = from->start[at], to->marks)
                to->marks[at] = 1;
    }
}
#else
#define fw_list_global(call, original, place, size, inputs, kind) (void)0
#define fw_list_target(call, place, size, inputs, kind) (void)0
#define fw_list_slot(call, address, size, target) (void)0
#define fw_list_links(call, start, size, levels, inputs, kind) (void)0
#define fw_list_table(call, pointer, levels, kind) (void)0
#define fw_list_record(call, pointer, size) (void)0
#endif
