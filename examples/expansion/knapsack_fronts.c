/* Figure 5.18 of Cohen's thesis as it is printed, whose rows start at W[k], against the folding of figure 5.21.
 *
 * The expansion runs by the fronts k + j, with each read going to the row of its true source. With M rows it gives the
 * original's result. With the K + 1 rows of the thesis it does not: a cell below W[k] keeps its value for any number of rows.
 */
#include <stdio.h>

enum { M = 4, C = 3, K = 2 };
static const int W[M + 1] = { 0, 1, 2, 2, 1 }, P[M + 1] = { 0, 1, 2, 9, 3 };

static int max(int a, int b) { return a > b ? a : b; }

/* What cell j holds after row k. */
static int cell(int S[][C + 1], int rows, int k, int j)
{
    while (k > 0 && j < W[k])
        k--;
    return k ? S[k % rows][j] : 0;
}

static int by_fronts(int rows, int is_upward)
{
    int S[M][C + 1] = { { 0 } }, sum = 0;
    for (int front = 2; front <= M + C; front++)
        for (int step = 0; step < M; step++) {
            int k = is_upward ? 1 + step : M - step, j = front - k;
            if (W[k] <= j && j <= C) {
                S[k % rows][j] = max(cell(S, rows, k - 1, j), P[k] + cell(S, rows, k, j - W[k]));
                sum += S[k % rows][j];
            }
        }
    return sum;
}

int main(void)
{
    int A[C + 1] = { 0 }, sum = 0;
    for (int k = 1; k <= M; k++)
        for (int j = W[k]; j <= C; j++) {
            A[j] = max(A[j], P[k] + A[j - W[k]]);
            sum += A[j];
        }
    printf("original: %d\n", sum);
    printf("M rows: %d %d\n", by_fronts(M, 0), by_fronts(M, 1));
    printf("K + 1 rows: %d %d\n", by_fronts(K + 1, 0), by_fronts(K + 1, 1));
    return 0;
}
