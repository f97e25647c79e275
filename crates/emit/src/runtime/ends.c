
/* Whether a pointer may be just past an object. It then looks like the start of the object that comes next. */
static __attribute__((__unused__)) int fw_ends_object(__SIZE_TYPE__ pointer)
{
    int each;

    for (each = 0; each < FW_NOTES; each++)
        if (fw_notes[each].size != 0 && pointer == fw_notes[each].start + fw_notes[each].size)
            return 1;
    return fw_lost_notes != 0;
}

FW_HELPER int fw_locate_alone(struct fw_room *room, __SIZE_TYPE__ pointer) { return !fw_ends_object(pointer) && fw_locate(room, pointer, __LONG_MAX__); }
