/* Searches whose boards lie behind pointers in memory, and the nearest that could tell a copy from the original.
 * small: 4
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>

static int size, **board, *column, *last_written;
static char *flat;

static int is_open(int **rows, int x, int y) { return x >= 0 && y >= 0 && x < size && y < 4 && !rows[x][y]; }
static int dx(int move) { return move == 0 ? 1 : move == 1 ? -1 : 0; }
static int dy(int move) { return move == 2 ? 1 : move == 3 ? -1 : 0; }

static long walks(int x, int y, int steps) /* speculates */
{
    long count = steps == 9;

    for (int move = 0; move < 4 && steps < 9; move++) {
        int a = x + dx(move), b = y + dy(move);
        if (!is_open(board, a, b))
            continue;
        board[a][b] = steps + 1;
        count += walks(a, b, steps + 1);
        board[a][b] = 0;
    }
    return count;
}

static int tour(int **rows, int x, int y, int steps) /* speculates */
{
    if (steps == 4 * size)
        return x == 0 && y == 1;
    for (int move = 0; move < 4; move++) {
        int a = x + dx(move), b = y + dy(move);
        if (!is_open(rows, a, b))
            continue;
        rows[a][b] = steps + 1;
        if (tour(rows, a, b, steps + 1))
            return 1;
        rows[a][b] = 0;
    }
    return 0;
}

static int queens(int row) /* speculates */
{
    if (row == size + 2)
        return 1;
    for (int at = 0; at < size + 2; at++) {
        int is_safe = 1;
        for (int above = 0; above < row; above++)
            is_safe &= column[above] != at && abs(column[above] - at) != row - above;
        column[row] = at;
        if (is_safe && queens(row + 1))
            return 1;
    }
    return 0;
}

static long rooks(int row) /* speculates */
{
    long count = row == size;

    for (int at = 0; at < size && row < size; at++) {
        int is_taken = 0;
        for (int above = 0; above < row; above++)
            is_taken |= flat[above * size + at];
        if (is_taken)
            continue;
        flat[row * size + at] = 1;
        count += rooks(row + 1);
        flat[row * size + at] = 0;
    }
    return count;
}

struct puzzle { int length, *digits; long nodes; char *used; };

static int arrange(struct puzzle *it, int at) /* speculates */
{
    it->nodes++;
    if (at == it->length)
        return 1;
    for (int digit = it->length; digit > 0; digit--) {
        if (it->used[digit] || (at > 0 && (it->digits[at - 1] + digit) % 4 == at % 4))
            continue;
        it->digits[at] = digit, it->used[digit] = 1;
        if (arrange(it, at + 1) && it->digits[1] == 2)
            return 1;
        it->used[digit] = 0;
    }
    return 0;
}

static struct puzzle *current;

static int spell(int at) /* speculates */
{
    current->nodes += 2;
    if (at == 6)
        return current->digits[0] + current->digits[5] == 4;
    for (int digit = 0; digit < 3; digit++) {
        current->digits[at] = digit;
        if (spell(at + 1))
            return 1;
    }
    return 0;
}

static int keeps_a_pointer(int at) /* serial: cannot start on a guess */
{
    if (at == 5)
        return column[0] + column[4] == 4;
    for (int digit = 0; digit < 3; digit++) {
        *(last_written = column + at) = digit;
        if (keeps_a_pointer(at + 1))
            return 1;
    }
    return 0;
}

static int stock[8], *either;

static int knows_its_board(int at) /* serial: cannot start on a guess */
{
    if (at == 5)
        return either == stock && either[0] + either[4] == 4;
    for (int digit = 0; digit < 3; digit++) {
        either[at] = digit;
        if (knows_its_board(at + 1))
            return 1;
    }
    return 0;
}

static int *inside, *past;
static long seen;

static int reads_backwards(int at) /* speculates */
{
    if (at == 7)
        return seen += inside[3] + past[-1] + past[-2], inside[0] + inside[6] == 6;
    for (int digit = 1; digit < 4; digit++) {
        inside[at] = digit;
        if (reads_backwards(at + 1))
            return 1;
        inside[at] = 0;
    }
    return 0;
}

/* The end of one array is likely to be the start of the other. */
static void meets_a_neighbour(void)
{
    int first[8] = { [6] = 5, 7 }, second[8] = { [6] = 11, 13 };

    inside = first + 1, past = second + 8;
    printf("%d\n", reads_backwards(0));
    inside = second + 1, past = first + 8;
    printf("%d\n", reads_backwards(0));
    printf("%ld\n", seen);
}

int main(int argc, char **argv)
{
    int **rows = malloc(9 * sizeof *rows), *block = calloc(9 * 4, sizeof *block);
    struct puzzle puzzle = { 6, calloc(9, sizeof(int)), 0, calloc(9, 1) };

    size = atoi(argv[argc - 1]);
    board = malloc(size * sizeof *board), column = calloc(9, sizeof *column), flat = calloc(size, size);
    for (int i = 0; i < 9; i++)
        rows[i] = block + 4 * i;
    for (int i = 0; i < size; i++)
        board[i] = calloc(4, sizeof **board);
    board[0][0] = rows[0][0] = 1;
    printf("%ld\n", walks(0, 0, 1));
    printf("%d\n", tour(rows, 0, 0, 1));
    printf("%d\n", queens(0));
    printf("%ld %d %d\n", rooks(0), rows[2][3], column[3]);
    printf("%d\n", arrange(&puzzle, 0));
    printf("%ld %d\n", puzzle.nodes, puzzle.digits[4]);
    current = calloc(1, sizeof *current), current->digits = calloc(6, sizeof(int));
    printf("%d\n", spell(0));
    printf("%d\n", keeps_a_pointer(0));
    either = stock;
    printf("%d\n", knows_its_board(0));
    meets_a_neighbour();
    printf("%ld %d %d %d\n", current->nodes, current->digits[5], (int)(last_written - column), stock[0]);
    return 0;
}
