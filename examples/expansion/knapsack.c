/* The knapsack of section 5.3 of Cohen's thesis: M objects, a capacity C, and weights up to K.
 * small: 70 9000 5
 * large: 1000 200000 16
 */
#include <stdio.h>
#include <stdlib.h>

/* Each row writes all its cells, so that the sources are those that the thesis prints. */
static void knapsack(int M, int C, int K, int *restrict A, const int *restrict W, const int *restrict P)
{
#pragma forkwise assume 0 < W[k] <= K
    (void)K;
    for (int k = 1; k <= M; k++) {
        int weight = W[k], profit = P[k];
        for (int j = 1; j <= C; j++) {
            int without = A[j], with = j > weight ? profit + A[j - weight] : j == weight ? profit : 0;
            A[j] = with > without ? with : without;
        }
    }
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    int M = atoi(argv[1]), C = atoi(argv[2]), K = atoi(argv[3]);
    if (M < 0 || C < 0 || K < 1)
        return 2;
    int *A = calloc(C + 1, sizeof *A), *W = calloc(M + 1, sizeof *W), *P = calloc(M + 1, sizeof *P);
    unsigned sum = 0;
    if (!A || !W || !P)
        abort();
    for (int k = 1; k <= M; k++)
        W[k] = K - k * 7 % K, P[k] = 5 * W[k] + k * 11 % 13;
    knapsack(M, C, K, A, W, P);
    for (int j = 0; j <= C; j++)
        sum = 31 * sum + A[j];
    printf("%u\n", sum);
    free(A), free(W), free(P);
    return 0;
}
