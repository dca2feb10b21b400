/* Types and constants on which GCC and the parser must agree, in both data models. */
#include <complex.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <tgmath.h>

/* The width of a bit-field must be a constant, so a claim that cannot be evaluated fails too. */
#define CHECK(...) _Static_assert(sizeof(struct { int width : (__VA_ARGS__) ? 1 : -1; }), "")
#define IS(value, type) CHECK(_Generic((value), type: 1, default: 0))
#define SAME(a, b) __builtin_types_compatible_p(a, b)
#define WIDE (sizeof(long) == 8)

typedef enum status status_t;
enum status { FAILED = -1, DONE };
enum other { OTHER };
enum big { BIG = 0x80000000u, AFTER };
CHECK((status_t)-1 < 0 && (enum other)-1 > 0);
CHECK(SAME(enum other, unsigned) && !SAME(enum other, enum big) && SAME(status_t, enum status));
IS(OTHER, int);
IS(AFTER, unsigned);
IS(pthread_self(), unsigned long);

IS(2147483647, int);
IS(0x80000000, unsigned);
IS(1l, long);
IS(1ull, unsigned long long);
CHECK(sizeof 2147483648 == 8 && -2147483648 < 0 && (-1l < 1u) == WIDE && 0b101 == 5);
CHECK(-9223372036854775808 < 0);
CHECK('ab' == 0x6162 && '\377' == -1 && L'é' == 0xe9 && '\e' == 27 && 'é' == 0xc3a9);
CHECK(sizeof "é" == 3 && sizeof u"\U0001F600" == 6 && sizeof(L"a" "é") == 12 && sizeof "\u00e9\0" == 4);
IS(1.f, float);
IS(1.l + 1, long double);
IS(1.f * 2ll, float);
IS(0x1p3, double);
IS(1.f + I, float _Complex);
IS(1. * I, double _Complex);
IS(__real__ I, float);
IS(sqrt(1.f), float);
IS(sqrt(1), double);
IS(pow(1.f, 1.l), long double);
IS(fabs(I), float);
IS(exp(1. * I), double _Complex);
CHECK((int)(2.5 * 3) == 7 && (long long)1e10 == 10000000000 && (int)16777217.f == 16777216 && 0.1 < 0.2);
CHECK(1 << 31 < 0 && 2147483647 + 1 < 0 && -7 / 2 == -3 && -7 % 2 == -1 && -8 >> 1 == -4);
CHECK((int)0x1.8p3 == 12 && (long)1e9L == 1000000000);
CHECK((_Bool)256 == 1 && (char)257 == 1 && (_Bool)0.5 == 1);
CHECK(__builtin_clz(1) == 31 && __builtin_popcountll(-1) == 64 && __builtin_bswap16(1) == 256);
CHECK(__builtin_strlen("abc") == 3 && __builtin_ffs(8) == 4 && __builtin_ctzl(16) == 4);

struct bits { unsigned long long narrow : 3, word : 32, wide : 40; long long sign : 32; unsigned all : 32; } bits;
IS(bits.narrow + 0, int);
IS(bits.word + 0, unsigned);
IS(bits.sign + 0, int);
IS(bits.all + 0, unsigned);
IS(bits.wide + 0ull, unsigned long long);
IS(bits.narrow << 1ll, int);

int number, *pointer, array[3];
const int *constant;
volatile void *anything;
short little;
IS(number ? little : little, int);
IS(number ? pointer : (void *)0, int *);
IS(number ? pointer : (void *)pointer, void *);
IS(number ? pointer : constant, const int *);
IS(number ? constant : anything, const volatile void *);
IS(pointer - pointer, ptrdiff_t);
IS(sizeof number, size_t);
IS(little += 1l, short);
IS(array, int *);
IS(&array, int (*)[]);
IS("a", char *);
IS(__atomic_load_n(&little, 5), short);
IS(__sync_fetch_and_add(&pointer, 1), int *);
IS(__sync_bool_compare_and_swap(&number, 0, 1), _Bool);
IS(__builtin_expect(little, 0), long);
IS(__builtin_alloca(1), void *);
IS(__builtin_inff(), float);
IS(__builtin_add_overflow(1, 2, &number), _Bool);
CHECK(SAME(const int[], int[2]) && !SAME(int[3], int[2]) && !SAME(int *, const int *) && !SAME(char, signed char));
CHECK(SAME(int (*)(), int (*)(int)) && !SAME(int (*)(), int (*)(char)) && !SAME(int(int, ...), int(int)));
CHECK(!SAME(long, long long) && !SAME(long, int) && !SAME(_Float32, float));
CHECK(__builtin_choose_expr(__builtin_constant_p(number), 0, 1) && __builtin_constant_p(3));

struct packet { int kind; char body[8]; struct { short a, b; } pairs[4]; union { int hidden; }; };
CHECK((size_t)&((struct packet *)0)->body == 4 && (size_t)((struct packet *)0)->body == 4);
CHECK((char *)&((struct packet *)0)->pairs[2].b - (char *)0 == 22 && offsetof(struct packet, pairs[2].b) == 22);
CHECK(offsetof(struct packet, hidden) == 28 && &array[2] - array == 2);

typedef struct { char c; } named;
struct members { named; struct tagged { int t; }; const volatile struct { char d; }; };
struct aligned { char c; _Alignas(16) char d; _Alignas(short) char e; int *__attribute__((aligned(32))) p; };
typedef struct { char c; int n; } ignored __attribute__((packed));
struct [[gnu::packed]] scoped { char c; int n; };
struct atomic { char c; _Atomic long long n; _Atomic struct { char pair[2]; } p; };
char placed __attribute__((aligned(64)));
typedef int byte __attribute__((mode(QI)));
typedef int lanes __attribute__((vector_size(16)));
CHECK(sizeof(struct members) == 1 && sizeof(ignored) == 8 && sizeof(struct scoped) == 5);
CHECK(offsetof(struct aligned, e) == 18 && offsetof(struct aligned, p) == 32 && __alignof__(placed) == 64);
CHECK(offsetof(struct atomic, n) == 8 && __alignof__(((struct atomic *)0)->p) == 2);
CHECK(__alignof__(double) == 8 && _Alignof(double) == sizeof(long) && sizeof(long double) == (WIDE ? 16 : 12));
CHECK(sizeof(va_list) == (WIDE ? 24 : 4) && sizeof(byte) == 1 && sizeof(void) == 1 && sizeof(struct {}) == 0);
CHECK(sizeof(pthread_mutex_t) == (WIDE ? 40 : 24) && _Alignof(max_align_t) == 16);
IS((lanes){0} < 1, lanes);
IS((lanes){0}[1], int);

int listed[] = {[4] = 1, 2}, ranged[][2] = {[1 ... 2][1] = 1}, digraphs<::> = <%1, 2%>;
char braced[] = {"abc"};
long addresses[] = {sizeof "abc"};
CHECK(sizeof listed == 24 && sizeof ranged == 24 && sizeof digraphs == 8 && sizeof braced == 4);

#ifdef __SIZEOF_INT128__
CHECK((int)((unsigned __int128)-1 >> 120) == 255 && (__int128)1 << 100 > 0);
IS((__int128)1 + 1ull, __int128);
IS((__int128)1 + 1.f, float);
CHECK(sizeof(_Float16 _Complex) == 4);
#endif

enum { SHADOWED = 1 };
void scopes(enum { INNER = 7 } e, int a[const 3]) {
  CHECK(INNER == 7 && sizeof __func__ == 7);
  IS(&a, int *const *);
  if (sizeof(enum { SHADOWED = 2 })) {}
  CHECK(SHADOWED == 1);
}
