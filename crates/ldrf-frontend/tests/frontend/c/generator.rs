//! Random sequential C programs without undefined behaviour.

const TYPES: [&str; 10] = [
    "_Bool",
    "char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long",
    "long long",
];

const CONSTANTS: [&str; 14] = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "(-1)",
    "(-128)",
    "255",
    "65535u",
    "2147483647",
    "0x80000000",
    "(-2147483647 - 1)",
    "4294967296",
    "0xffffffffffffffff",
];

/// Helpers that take pointers, structs and callbacks. Every recursion spends `fuel`.
const HELPERS: &str = "void *malloc(unsigned long), *calloc(unsigned long, unsigned long);
void *memcpy(void *, const void *, unsigned long), *memset(void *, int, unsigned long);
int fuel = 4, big[50] = { 1, [49] = -3 };
struct node { struct node *next; int value, *counter; } first = { &first, 1, a }, *list = &first;
union { int whole; unsigned char bytes[4]; } u;
static void swap(int *x, int *y) { int old = *x; *x = *y; *y = old; }
static struct s flipped(struct s s) { s.h[0] = s.g; s.f ^= 1; return s; }
static void mask(int *x, int by) { *x &= by; }
static void set(int *x, int to) { *x = to; }
void (*action)(int *, int) = set;
struct { void (*run)(int *, int); } actions[2] = { mask, set };
static void each(int *from, int *to, void (*visit)(int *, int), int v) { while (from != to) visit(from++, v); }
static unsigned total(int *from, int n) { unsigned mine = *from; return n ? total(from + 1, n - 1) + mine : mine; }
static void nest(int n, int *outer) { int mine = n; if (n) nest(n - 1, &mine); *outer ^= mine; }
static void push(int v) { struct node *n = malloc(sizeof *n); n->next = list; n->value = v; n->counter = q; list = n; }
";

const VARIABLES: usize = 6;
const FUNCTIONS: usize = 3;

pub(super) struct Generator {
    state: u64,
    /// The functions that are defined so far.
    functions: usize,
    labels: usize,
    /// It may use memory whose values are over-approximated.
    is_vague: bool,
}

impl Generator {
    pub(super) fn new(seed: u64) -> Self {
        let state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self { state, functions: 0, labels: 0, is_vague: seed % 3 == 2 }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.state = self
            .state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 33) as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    /// Something to assign to. `p` is always within `a`, `q` points to an `int`, and `r` into `s`.
    fn place(&mut self, depth: usize) -> String {
        if self.is_vague && self.below(6) == 0 {
            let index = if depth == 0 { self.below(64).to_string() } else { self.value(depth - 1) };
            let places = [
                "big[V & 31]",
                "big[49]",
                "list->value",
                "list->next->value",
                "*list->counter",
                "u.whole",
                "u.bytes[V & 3]",
            ];
            return self.pick(&places).replace('V', &index);
        }
        match self.below(if depth == 0 { 8 } else { 13 }) {
            0..=3 => format!("v{}", self.below(VARIABLES)),
            4 => self.pick(&["x", "y"]).to_owned(),
            5 => self.pick(&["*p", "*q", "*(unsigned *)q"]).to_owned(),
            6 => self.pick(&["r->f", "r->g", "t.f", "t.h[1]"]).to_owned(),
            7 => format!("a[{}]", self.below(4)),
            8 | 9 => format!("a[{} & 3]", self.value(depth - 1)),
            10 => format!("s[{} & 1].g", self.value(depth - 1)),
            11 => format!("r->h[!{}]", self.value(depth - 1)),
            _ => format!("*({} ? q : &s[1].f)", self.value(depth - 1)),
        }
    }

    /// An expression without side effects.
    fn value(&mut self, depth: usize) -> String {
        if depth == 0 {
            return if self.below(3) == 0 {
                self.pick(&CONSTANTS).to_owned()
            } else {
                format!("({})", self.place(0))
            };
        }
        let (left, right) = (self.value(depth - 1), self.value(depth - 1));
        let text = match self.below(13) {
            0 => self.place(depth),
            1 => format!("({}){left}", self.pick(&TYPES)),
            2 => format!("{left} {} {right}", self.pick(&["&", "|", "^", "&&", "||", ","])),
            3 => format!("{left} {} {right}", self.pick(&["<", "<=", "==", "!=", ">", ">="])),
            4 => format!("(short){left} {} (unsigned char){right}", self.pick(&["+", "-", "*"])),
            5 => format!("(unsigned){left} {} (int){right}", self.pick(&["+", "-", "*"])),
            6 => format!("(unsigned long){left} {} {right}", self.pick(&["+", "-", "*"])),
            7 => format!(
                "{left} {} {}(({right} & 7) + 2)",
                self.pick(&["/", "%"]),
                self.pick(&["", "-"])
            ),
            8 => format!("{left} >> ({right} & 15)"),
            9 => format!(
                "({}){left} << ({right} & 15)",
                self.pick(&["unsigned char", "unsigned", "unsigned long"])
            ),
            10 => format!("{}{left}", self.pick(&["!", "~", "-(short)", "-(unsigned)"])),
            11 => format!("{} ? {left} : {right}", self.value(depth - 1)),
            _ => self.pick(&["p - a", "p < a + 2", "q == &s[0].f", "q == p", "r != s"]).to_owned(),
        };
        format!("({text})")
    }

    /// An expression whose side effects are in a fixed order.
    fn effect(&mut self) -> String {
        let (place, value) = (self.place(2), self.value(2));
        match self.below(16) {
            12 | 13 => self.helper_call().replace('V', &value) + ", 1",
            14 => format!("fuel > 0 && (fuel--, z = f{}({value}, 1))", self.below(FUNCTIONS)),
            0..=2 => format!("{place} = {value}"),
            3 => format!("{place} {} {value}", self.pick(&["&=", "|=", "^="])),
            4 => format!("{place} {} (unsigned long){value}", self.pick(&["+=", "-=", "*="])),
            5 => format!(
                "z = {}",
                self.pick(&["t.g++", "--t.g", "r->g--", "++r->h[0]", "(t.g += 200)"])
            ),
            6 => format!(
                "p = {}, 1",
                ["a + (3 & V)", "&a[V & 1] + 2", "p < a + 3 ? p + 1 : p - 3"][self.below(3)]
                    .replace('V', &value)
            ),
            7 => format!(
                "q = {value} ? {} : {}, 0",
                self.pick(&["p", "&r->f", "&t.f"]),
                self.pick(&["q", "&a[2]", "&s[0].f"])
            ),
            8 => format!(
                "{}, 1",
                ["t = *r", "*r = t", "s[V & 1] = *r", "r = s + !V"][self.below(4)]
                    .replace('V', &value)
            ),
            9 => {
                format!("({}) {} ({})", self.effect(), self.pick(&["&&", "||", ","]), self.effect())
            }
            _ if self.functions == 0 => format!("z ^= {value}"),
            _ => format!("z = f{}({value}, {})", self.below(self.functions), self.value(1)),
        }
    }

    /// A call of one of the [`HELPERS`], with a `V` for a value.
    fn helper_call(&mut self) -> String {
        let exact = [
            "swap(p, q)",
            "swap(&a[V & 3], &r->f)",
            "t = flipped(*r)",
            "s[1] = flipped(flipped(t))",
            "action(q, V)",
            "action = V ? mask : set",
            "actions[V & 1].run(p, 6)",
            "each(a, p, action, V)",
            "z = total(a, V & 3)",
            "memcpy(&t, r, sizeof t)",
            "memset(r, 0, sizeof *r)",
        ];
        let vague = [
            "push(V)",
            "list = list->next",
            "nest(V & 3, q)",
            "q = &big[V & 31]",
            "q = calloc(1, 4)",
            "memset(big, 0, V & 7)",
        ];
        let calls: &[_] = if self.is_vague && self.below(2) == 0 { &vague } else { &exact };
        self.pick(calls).to_owned()
    }

    fn block(&mut self, depth: usize) -> String {
        (0..1 + self.below(3)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn statement(&mut self, depth: usize) -> String {
        let kind = if depth == 0 { 0 } else { self.below(11) };
        if kind < 4 {
            return format!("{};", self.effect());
        }
        let (value, first, second) = (self.value(2), self.block(depth - 1), self.block(depth - 1));
        self.labels += 1;
        let id = self.labels;
        match kind {
            4 => format!("if ({value}) {{ {first} }} else if ({}) {{ {second} }}", self.effect()),
            5 => format!(
                "for (int i = 0; i < 3; i++) {{ a[i] ^= i; {first} if ({value}) continue; {second} }}"
            ),
            6 => format!("{{ int n = 3; while (n--) {{ {first} if ({value}) break; {second} }} }}"),
            7 => format!(
                "switch ({value} % 5) {{ case 0: {first} case -1: break; default: z++; case 2 ... 3: {second} }}"
            ),
            8 => format!("if ({value}) goto l{id}; {first} l{id}: {second}"),
            9 => format!("{{ int n = 0; l{id}: {first} if (n++ < 1) goto l{id}; }}"),
            _ => format!("if ({value} % 3 == 1) return {};", self.value(1)),
        }
    }

    /// A program that ends by giving each of its variables to the macro `OBSERVE`, with an index.
    pub(super) fn program(&mut self) -> String {
        let mut text = "struct s { unsigned char g; int f; unsigned short h[2]; } s[2] = { 1, 2, [1].h = { 3 } }, t, *r = s;\n\
                        int a[4] = { 5, -6 }, *p = a, *q = &t.f; unsigned long z;\n"
            .to_owned()
            + HELPERS;
        for index in 0..VARIABLES {
            text += &format!("{} v{index} = {};\n", self.pick(&TYPES), self.pick(&CONSTANTS));
        }
        let head = |index| {
            let [result, x, y] = [(); 3].map(|()| self.pick(&TYPES));
            format!("{result} f{index}({x} x, {y} y)")
        };
        let heads: Vec<String> = (0..FUNCTIONS).map(head).collect();
        text += &(heads.join("; ") + ";\n");
        for head in heads {
            let body = self.block(2);
            text += &format!("{head} {{\n{body}return {};\n}}\n", self.value(2));
            self.functions += 1;
        }
        text += "int main(void) {\nf0(1, 2);\nf1(3, -4);\nv0 = f2(z, v1);\n";
        let others = [
            "z", "a[0]", "a[1]", "a[2]", "a[3]", "p - a", "*q", "t.f", "t.g", "t.h[1]", "s[0].f",
            "s[1].g", "r->h[0]", "fuel",
        ];
        let observed =
            (0..VARIABLES).map(|index| format!("v{index}")).chain(others.map(str::to_owned));
        let vague =
            ["big[0]", "big[7]", "list->value", "u.whole"].into_iter().filter(|_| self.is_vague);
        let observed = observed.chain(vague.map(str::to_owned));
        text.extend(
            observed
                .enumerate()
                .map(|(index, value)| format!("OBSERVE({index}, (unsigned long)({value}));\n")),
        );
        text + "return 0;\n}\n"
    }
}
