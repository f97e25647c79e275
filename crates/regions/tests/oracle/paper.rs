//! Creusillet and Irigoin's examples in C, and the results for halving recursions. Sets are compared by meaning.

use forkwise_presburger::{Context, Set};
use forkwise_regions::Kind::{self, In, Out, Read, Write};
use forkwise_regions::{Scope, Survey};

use crate::with_function;

/// A scope, an array, a kind, and the exact region; no region if that is empty.
type Row = (&'static str, &'static str, Kind, &'static str);

fn scope(survey: &Survey, name: &str) -> Scope {
    survey.scopes().into_iter().find(|scope| scope.name == name).unwrap()
}

fn assert_same(found: &str, expected: &str, given: &str) {
    let context = Context::new();
    let set = |text: &str| Set::parse(&context, text).unwrap();
    let (parameters, _) = given.split_once('{').unwrap();
    let (found_set, expected) = (set(found), set(&format!("{parameters}{expected}")));
    let tuple = found.split_once('{').unwrap().1.split([':', '}']).next().unwrap();
    let (name, coordinates) = tuple.split_once('[').unwrap();
    let free: Vec<String> = (0..coordinates.split(',').count()).map(|k| format!("x{k}")).collect();
    let known = set(&given.replace('{', &format!("{{ {name}[{}]", free.join(", "))));
    let [a, b] = [found_set, expected].map(|set| set.intersect(&known).unwrap());
    assert!(!b.is_empty().unwrap() && a.is_equal(&b).unwrap(), "{found} is not {b:?}");
}

fn check(text: &str, given: &str, rows: &[Row]) {
    with_function(text, |memory, function| {
        let survey = Survey::of(memory, function).unwrap();
        for &(name, array, kind, expected) in rows {
            let regions = survey.regions(&scope(&survey, name));
            match regions.iter().find(|region| region.array == array && region.kind == kind) {
                Some(region) => {
                    assert!(region.exact && !expected.is_empty(), "{name}: {region:?}");
                    assert_same(&region.set, expected, given);
                }
                None => assert_eq!(expected, "", "{name}: no {kind:?} region of {array}"),
            }
        }
    });
}

/// Figure 1. Fortran passes `k` by address.
const RUNNING_EXAMPLE: &str = "
    static void inc1(int *i) { *i = *i + 1; }
    double f(int n, int k) {
        double work[100][100], a[100] = { 0 }, sum = 0;
        outer: for (int i = 1; i <= n; i++) body: {
            first: for (int j = 1; j <= n; j++) work[j][k] = j + k;
            step: inc1(&k);
            second: for (int j = 1; j <= n; j++) inner: {
                s1: work[j][k] = j * j - k * k;
                s2: a[i] = a[i] + work[j][k] + work[j][k - 1];
            }
        }
        for (int i = 1; i <= n; i++) sum += a[i];
        return sum;
    }";

#[test]
fn the_running_example() {
    let rows = [
        ("outer", "work", Read, "{ work[x, y] : 1 <= x <= n and k <= y <= k + n }"),
        ("body", "work", Read, "{ work[x, y] : 1 <= x <= n and k <= y <= k + 1 }"),
        ("body", "work", In, ""),
        ("body", "work", Out, ""),
        ("body", "a", Out, "{ a[i] }"),
        ("first", "work", Out, "{ work[x, k] : 1 <= x <= n }"),
        ("second", "work", In, "{ work[x, k - 1] : 1 <= x <= n }"),
        ("inner", "work", In, "{ work[j, k - 1] }"),
        ("s1", "work", Out, "{ work[j, k] }"),
        ("s2", "work", In, "{ work[j, y] : k - 1 <= y <= k }"),
    ];
    check(
        RUNNING_EXAMPLE,
        "[n, k, i, j] -> { : 1 <= i <= n and 1 <= j <= n and 0 < k and k + n < 99 }",
        &rows,
    );
}

#[test]
fn preconditions_and_transformers() {
    with_function(RUNNING_EXAMPLE, |memory, function| {
        let (survey, context) = (Survey::of(memory, function).unwrap(), Context::new());
        let set = |text: &str| Set::parse(&context, text).unwrap();
        let before = set(&survey.precondition(&scope(&survey, "first")));
        assert!(before.is_equal(&set("[n, i] -> { : 1 <= i <= n }")).unwrap(), "{before:?}");
        assert_same(&survey.transformer(&scope(&survey, "step")).unwrap(), "{ [k + 1] }", "[k] -> { : }");
    });
}

/// Figure 7, with subscripts from zero in C's order: real arrays over complex ones.
#[test]
fn the_reshaping_example() {
    let text = "
        typedef struct { float re, im; } complex;
        complex d[10][5];
        static void bar(int n1, int n2, float r[n2][n1]) {
            float *d1 = (float *)d, (*d2)[10] = (float (*)[10])(d1 + 10);
            for (int i = 0; i < n2; i++) for (int j = 0; j < n1; j++) r[i][j] = 0;
            for (int i = 0; i < 9; i++) for (int j = 0; j < 10; j++) d2[i][j] = d1[j];
        }
        void f(int n, complex c[20][10][n]) { bar(2 * n, 100, (void *)c); }";
    let rows = [
        ("f", "c", Write, "{ c[x, y, z] : 0 <= x and 0 <= y < 10 and 0 <= z < n and y + 10x < 100 }"),
        ("f", "d", Write, "{ d[x, y] : 1 <= x < 10 and 0 <= y < 5 }"),
        ("f", "d", Read, "{ d[0, y] : 0 <= y < 5 }"),
    ];
    check(text, "[n] -> { : n > 0 }", &rows);
}

#[test]
fn halving_is_exact_only_if_it_leaves_no_gap() {
    let text = "
        void f(int *restrict a, const int *restrict b, int n) {
            if (n == 1) a[0] = b[1];
            if (n < 2) return;
            f(a, b, n / 2);
            f(a + n / 2, b + n / 2, n - n / 2);
        }";
    let rows = [("f", "a", Write, "{ a[i] : 0 <= i < n }"), ("f", "b", Read, "{ b[i] : 0 < i <= n }")];
    check(text, "[n] -> { : }", &rows);
    with_function(&text.replace("f(a, b, n / 2)", "f(a, b, n / 2 - 1)"), |memory, function| {
        let survey = Survey::of(memory, function).unwrap();
        let regions = survey.regions(&scope(&survey, "f"));
        assert!(!regions.is_empty() && regions.iter().all(|region| !region.exact), "{regions:?}");
    });
}

#[test]
fn callers_give_preconditions_that_the_recursion_keeps() {
    let text = "
        static void f(int n, int k) { if (k == n) return; s: f(n, k + 1); }
        static void g(int m) { f(m, 0); }
        int main(int argc, char **argv) { if (argc > 2) g(argc); g(9); }";
    let cases = [
        (text.to_owned(), "n >= 2 and 0 <= k < n"),
        (text.replace("k + 1", "k + 2"), "n >= 2 and k >= 0 and k != n"),
        (text.replace("static void g", "void h(void); void g").replace("g(9)", "h()"), "k >= 0 and k != n"),
    ];
    for (text, expected) in cases {
        with_function(&text, |memory, function| {
            let (survey, context) = (Survey::of(memory, function).unwrap(), Context::new());
            let found = Set::parse(&context, &survey.precondition(&scope(&survey, "s"))).unwrap();
            let expected = Set::parse(&context, &format!("[n, k] -> {{ : {expected} }}")).unwrap();
            assert!(found.is_equal(&expected).unwrap(), "{found:?}");
        });
    }
}

#[test]
fn a_recursive_search_returns_a_position_in_its_range() {
    let text = "
        int f(const int *a, int lo, int hi, int key) {
            if (lo >= hi) return lo;
            int mid = lo + (hi - lo) / 2;
            return a[mid] < key ? f(a, mid + 1, hi, key) : f(a, lo, mid, key);
        }";
    for (text, is_within) in [(text.to_owned(), true), (text.replace("return lo;", "return lo + 1;"), false)]
    {
        with_function(&text, |memory, function| {
            let (survey, context) = (Survey::of(memory, function).unwrap(), Context::new());
            let set = |text: &str| Set::parse(&context, text).unwrap();
            let found = set(&survey.transformer(&scope(&survey, "f")).unwrap());
            let found = found.intersect(&set("[lo, hi] -> { [r] : lo <= hi }")).unwrap();
            assert_eq!(
                found.is_subset(&set("[lo, hi] -> { [r] : lo <= r <= hi }")).unwrap(),
                is_within,
                "{found:?}"
            );
        });
    }
}

#[test]
fn rows_behind_pointers_are_a_dimension() {
    let text = "void f(int n) { static double *m[99]; for (int i = 0; i < n; i++) for (int j = 0; j <= i; j++) m[i][j] = 0; }";
    check(text, "[n] -> { : }", &[("f", "m", Write, "{ m[i, j] : 0 <= j <= i < n }")]);
}
