/* The phi functions: of a scalar, and of a cell of an array. */
#define FW_PHI(mark) (mark ? (__typeof__(fw_home))mark : fw_home)
#define FW_PHI_OF_CELL(marks) ((__typeof__(fw_home))fw_last_write(&marks, fw_home, sizeof *fw_home))

