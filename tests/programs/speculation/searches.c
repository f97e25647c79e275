/* Searches whose later calls depend on the earlier ones, and the nearest that no guess could help or be kept safe in.
 * small: 5
 * small: 7
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int size, column[12];

static int is_safe(int row, int at)
{
    for (int above = 0; above < row; above++)
        if (column[above] == at || abs(column[above] - at) == row - above)
            return 0;
    return 1;
}

static int first_queens(int row) /* speculates */
{
    if (row == size)
        return 1;
    for (int at = 0; at < size; at++)
        if (is_safe(row, at)) {
            column[row] = at;
            if (first_queens(row + 1))
                return 1;
        }
    return 0;
}

static int latin_square(int square[4][4], int cell) /* speculates */
{
    int row = cell / 4, at = cell % 4;

    if (cell == 16)
        return square[3][3] == 3;
    for (int digit = 1; digit <= 4; digit++) {
        int fits = 1;
        for (int other = 0; other < 4; other++)
            fits &= square[row][other] != digit && square[other][at] != digit;
        if (!fits)
            continue;
        square[row][at] = digit;
        if (latin_square(square, cell + 1))
            return 1;
        square[row][at] = 0;
    }
    return 0;
}

static int record = INT_MIN, chosen[12], best_choice[12];
static long visited;

/* The bound is too hopeful, so the order of the calls shows in the result. */
static void pack(int item, int room, int worth, int *most) /* speculates */
{
    int with, without;

    visited++;
    if (item == size + 4 || room < 0 || worth + 6 * (size + 4 - item) < record) {
        *most = room < 0 ? INT_MIN : worth;
        if (room >= 0 && worth > record) {
            record = worth;
            memcpy(best_choice, chosen, item * sizeof *chosen);
        }
        return;
    }
    chosen[item] = 0;
    pack(item + 1, room, worth, &without);
    chosen[item] = 1;
    pack(item + 1, room - 3 - item * 5 % 7, worth + 2 + item * 7 % 11, &with);
    *most = with > without ? with : without;
}

static int lowest(unsigned position, int depth, int alpha, int beta);

static int highest(unsigned position, int depth, int alpha, int beta) /* speculates */
{
    if (depth == 0)
        return position >> 25;
    for (int move = 0; move < 4; move++) {
        int value = lowest(position * 2654435761u + move * 40503u, depth - 1, alpha, beta);
        if (value > alpha)
            alpha = value;
        if (alpha >= beta)
            break;
    }
    return alpha;
}

static int lowest(unsigned position, int depth, int alpha, int beta) /* speculates */
{
    if (depth == 0)
        return position >> 25;
    for (int move = 0; move < 4; move++) {
        int value = highest(position * 2246822519u + move * 374761393u, depth - 1, alpha, beta);
        if (value <= alpha)
            return alpha;
        beta = value < beta ? value : beta;
    }
    return beta;
}

/* Past the first root lies a division by zero. */
static int has_root(int from, int to) /* speculates */
{
    if (to - from == 1)
        return 900 / (from - 40) == -900 / size;
    return has_root(from, from + (to - from) / 2) || has_root(from + (to - from) / 2, to);
}

static int tickets;

static int numbered(int depth) /* serial: jump */
{
    if (depth == 0)
        return tickets++ == 9;
    for (int i = 0; i < 3; i++)
        if (numbered(depth - 1))
            return 1;
    return 0;
}

static int allocates(int depth) /* speculates */
{
    if (depth == 0) {
        char *text = malloc(8);
        int is_there = text != NULL;
        free(text);
        return is_there;
    }
    for (int i = 0; i < 3; i++)
        if (!allocates(depth - 1))
            return 0;
    return 1;
}

static int frees_its_board(int depth, int *cells) /* serial: jump */
{
    if (depth == 0) {
        if (cells[0] + cells[1] < 3)
            return 0;
        free(cells);
        return 1;
    }
    for (int i = 0; i < 3; i++) {
        cells[depth - 1] += i;
        if (frees_its_board(depth - 1, cells))
            return 1;
        cells[depth - 1] -= i;
    }
    return 0;
}

static int has_a_folded_length(int depth) /* serial: jump */
{
    int steps[__builtin_strlen("ab")] = { 1, 2 };

    if (depth <= 0)
        return depth < 0;
    if (has_a_folded_length(depth - steps[1]))
        return 1;
    return has_a_folded_length(depth - steps[0]);
}

static int is_found;

static void stops_at_a_flag(int depth, unsigned key) /* speculates */
{
    if (is_found)
        return;
    if (depth == 0) {
        if (key % 97 == 5) {
            printf("%u\n", key);
            is_found = 1;
        }
        return;
    }
    for (unsigned i = 0; i < 3; i++)
        stops_at_a_flag(depth - 1, key * 7 + i);
}

struct tour { int cheapest, steps; long nodes; };

static void bounded_in_a_struct(struct tour *tour, int cost, int *first) /* speculates */
{
    tour->nodes++;
    if (cost >= tour->cheapest)
        return;
    if (tour->steps == size) {
        tour->cheapest = cost;
        return;
    }
    for (int i = 0; i < 3; i++) {
        int before = tour->cheapest;
        tour->steps++;
        bounded_in_a_struct(tour, cost + (cost * 5 + i * 3 + 6) % 7, NULL);
        tour->steps--;
        if (first && tour->cheapest < before)
            *first = i;
    }
}

int main(int argc, char **argv)
{
    int square[4][4] = { { 0 } }, most;
    struct tour tour = { 999, 0, 0 };

    size = atoi(argv[argc - 1]);
    printf("%d\n", first_queens(0));
    printf("%d\n", latin_square(square, 0));
    pack(0, 30, 0, &most);
    printf("%d %d %ld\n", most, record, visited);
    for (int i = 0; i < 12; i++)
        printf("%d %d %d\n", column[i], best_choice[i], square[i / 4 + 1][i % 4]);
    printf("%d\n", highest(1, size, -1, 999));
    printf("%d\n", has_root(0, 80));
    printf("%d\n", numbered(4));
    printf("%d\n", allocates(3));
    printf("%d\n", frees_its_board(3, calloc(3, sizeof(int))));
    printf("%d\n", has_a_folded_length(4));
    stops_at_a_flag(size, 1);
    bounded_in_a_struct(&tour, 0, &most);
    printf("%d %ld %d\n", tour.cheapest, tour.nodes, most);
    return 0;
}
