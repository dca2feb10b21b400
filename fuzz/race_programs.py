"""Random concurrent C programs, made of parts that each use some memory in one idiom, rightly or not.

Every line that accesses the memory of part k names something that ends in `_k`.
"""

import random
import re
from dataclasses import dataclass, field

HEADERS = ["pthread.h", "semaphore.h", "stdatomic.h", "stdio.h", "stdlib.h", "string.h", "unistd.h"]
PRELUDE = """struct item { int id; long count; double weight; char text[24]; int values[5]; struct item *next; };
struct bucket { long before; pthread_mutex_t lock; struct item item; };
static _Thread_local unsigned state = 1;
static _Thread_local volatile long sink;
static unsigned pick(unsigned bound) { state = state * 1103515245 + 12345; return (state >> 16) % bound; }"""


@dataclass
class Part:
    """Lines for each place of the program, with `_K` for the number of the part."""
    top: list[str] = field(default_factory=list)
    setup: list[str] = field(default_factory=list)
    before_spawn: list[str] = field(default_factory=list)
    after_spawn: list[str] = field(default_factory=list)
    meanwhile: list[str] = field(default_factory=list)
    after_join: list[str] = field(default_factory=list)
    work: list[str] = field(default_factory=list)
    argument: str = "0"


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.helpers: list[str] = []

    def slips(self) -> bool:
        return self.random.random() < 0.12

    def either(self, right: str, *wrong: str) -> str:
        return self.random.choice(wrong) if self.slips() else right

    def access(self, item: str, may_write: bool = True) -> str:
        """A line that accesses the `struct item` that `item` points to."""
        reads = ["sink = P->count;", "sink = P->weight > 1;", "sink = strlen(P->text);", "sink = P->values[pick(5)];",
                 "{ struct item copy = *P; sink = copy.count; }", "sink = memcmp(P->text, \"abcdefghi\", 2 + pick(5));",
                 "{ char line[40]; snprintf(line, 40, \"%s\", P->text); sink = line[0]; }"]
        writes = ["P->count++;", "P->weight += 0.5;", "P->text[pick(3)] = 'a';", "P->values[pick(5)] = 2;", "P->values[3] = 1;",
                  "snprintf(P->text, 8, \"%u\", pick(100));", "memset(P->values, 0, 4 * (1 + pick(5)));",
                  "{ long *count = &P->count; *count = 1; }", "{ for (int *v = P->values; v < P->values + 5; v++) *v = 0; }"]
        line = self.random.choice(writes * 2 + reads if may_write else reads)
        if self.random.random() < 0.7:
            return line.replace("P", f"({item})")
        name = f"help{len(self.helpers)}_K"
        # A recursion keeps it from being inlined.
        again = f"if (pick(4) == 0) {name}(p_K);" * (self.random.random() < 0.5)
        self.helpers.append(f"static void {name}(struct item *p_K) {{ {line.replace('P', 'p_K')} {again} }}")
        return f"{name}({item});"

    def accesses(self, item: str, may_write: bool = True) -> list[str]:
        return [self.access(item, may_write) for _ in range(self.random.randint(1, 3))]

    def one_item(self, part: Part) -> str:
        kind = self.random.randrange(4)
        part.top.append(["struct item item_K;", "struct item items_K[50];"][kind] if kind < 2 else "struct item *item_K;")
        part.setup += [[], [], ["item_K = calloc(1, sizeof *item_K);"], ["struct item local_K = {0}; item_K = &local_K;"]][kind]
        return ["&item_K", "&items_K[pick(2)]", "item_K", "item_K"][kind]

    def section(self, enter: str, body: list[str], leave: str) -> list[str]:
        if not self.slips():
            return [enter, *body, leave]
        return self.random.choice([body, [enter, *body[:-1], leave, body[-1]], [body[0], enter, *body[1:], leave]])

    def mutex(self, part: Part) -> None:
        item = self.one_item(part)
        part.top.append("pthread_mutex_t lock_K = PTHREAD_MUTEX_INITIALIZER, *locks_K;")
        part.setup.append("locks_K = calloc(40 * n, sizeof *locks_K);")
        lock = self.random.choice(["&lock_K", "&locks_K[3]", "locks_K"])
        for place in (part.work, part.meanwhile):
            used = self.either(lock, "&locks_K[pick(30)]", "&locks_K[4]")
            enter = f"pthread_mutex_t *m_K = {used}; pthread_mutex_lock(m_K);"
            place += ["{", *self.section(enter, self.accesses(item), "pthread_mutex_unlock(m_K);"), "}"]
        part.after_join += self.accesses(item)

    def read_write_lock(self, part: Part) -> None:
        item = self.one_item(part)
        part.top.append("pthread_rwlock_t lock_K = PTHREAD_RWLOCK_INITIALIZER;")
        for place, mode in [(part.work, "rd"), (self.random.choice([part.work, part.meanwhile]), "wr")]:
            body = self.accesses(item, mode == "wr" or self.slips())
            place += self.section(f"pthread_rwlock_{mode}lock(&lock_K);", body, "pthread_rwlock_unlock(&lock_K);")

    def semaphore(self, part: Part) -> None:
        item = self.one_item(part)
        part.top.append("sem_t permits_K;")
        part.setup.append(f"sem_init(&permits_K, 0, {self.either('1', '9')});")
        part.work += self.section("sem_wait(&permits_K);", self.accesses(item) + ["usleep(300);"], "sem_post(&permits_K);")

    def read_only(self, part: Part) -> None:
        item = self.one_item(part)
        part.setup += self.accesses(item)
        for place in (part.work, part.meanwhile, part.before_spawn):
            place += self.accesses(item, self.slips())
        part.after_join += self.accesses(item)

    def atomic(self, part: Part) -> None:
        part.top.append("long counts_K[60];")
        for place in (part.work, part.meanwhile):
            place.append(self.either("__atomic_fetch_add(&counts_K[pick(2)], 1, __ATOMIC_SEQ_CST);", "sink = counts_K[0] + counts_K[1];"))

    def buckets(self, part: Part) -> None:
        size = self.random.choice([3, 40])
        if self.random.random() < 0.5:
            part.top.append(f"struct bucket table_K[{size}];")
        else:
            part.top.append("struct bucket *table_K;")
            part.setup.append(f"table_K = calloc({size} + argc - 1, sizeof *table_K);")
        for place in (part.work, part.meanwhile):
            start, name, move = self.random.choice([
                ("unsigned k_K = pick(2);", "(&table_K[k_K])", "k_K = 1 - k_K;"),
                ("struct bucket *b_K = table_K + pick(2);", "b_K", "b_K = table_K + (b_K == table_K);")])
            item = self.either(f"&{name}->item", f"&{name}[1].item", "&table_K->item")
            inside = [self.either("", move), *self.accesses(item)]
            enter = f"pthread_mutex_t *m_K = &{name}->lock; pthread_mutex_lock(m_K);"
            place += ["{", start, *self.section(enter, inside, "pthread_mutex_unlock(m_K);"), "}"]

    def stripes(self, part: Part) -> None:
        part.top.append("struct item items_K[100]; pthread_mutex_t locks_K[40];")
        for place in (part.work, part.meanwhile):
            lock = self.either("&locks_K[k_K % 40]", "&locks_K[(k_K + 1) % 40]", "&locks_K[pick(40)]")
            body = self.accesses(self.either("&items_K[k_K]", "&items_K[k_K / 2]"))
            enter = f"pthread_mutex_t *m_K = {lock}; pthread_mutex_lock(m_K);"
            place += ["{ unsigned k_K = pick(2);", *self.section(enter, body, "pthread_mutex_unlock(m_K);"), "}"]

    def scratch(self, part: Part) -> None:
        part.top.append("struct item *_Atomic shown_K;")
        part.work += [self.random.choice(["{ struct item *own_K = calloc(1, sizeof *own_K);",
                                          "{ static _Thread_local struct item mine_K; struct item *own_K = &mine_K;"])]
        part.work += [*self.accesses("own_K"), self.either("", "shown_K = own_K;"), *self.accesses("own_K"), "usleep(2000); }"]
        part.meanwhile += ["usleep(700); { struct item *seen_K = shown_K; if (seen_K) {", *self.accesses("seen_K"), "} }"]

    def linked_list(self, part: Part) -> None:
        part.top.append("struct item *list_K; pthread_mutex_t lock_K = PTHREAD_MUTEX_INITIALIZER;")
        enter, leave = "pthread_mutex_lock(&lock_K);", "pthread_mutex_unlock(&lock_K);"
        part.work += ["{ struct item *new_K = calloc(1, sizeof *new_K);", *self.accesses("new_K")]
        part.work += [enter, "new_K->next = list_K; list_K = new_K;", leave, self.either("", self.access("new_K")), "}"]
        walk = ["for (struct item *it_K = list_K; it_K; it_K = it_K->next) { " + self.access("it_K") + " }"]
        part.meanwhile += ["usleep(1000);", *self.section(enter, walk, leave)]

    def elements(self, part: Part) -> None:
        """Each thread has its element, by its number, by its address, or by a number in that."""
        if self.random.random() < 0.5:
            part.top.append(f"struct item items_K[{self.random.choice([8, 80])}];")
        else:
            part.top.append("struct item *items_K;")
            part.setup.append("items_K = calloc(n + 2, sizeof *items_K);")
        index, kind = self.either("i", "i / 2", "0"), self.random.randrange(4)
        number = "((struct item *)arg)->id"
        if kind == 0:
            part.argument, own = f"(void *)(long)({index})", "&items_K[(int)(long)arg]"
        elif kind == 1:
            part.argument, own = f"&items_K[{index}]", "(struct item *)arg"
        elif kind == 2:
            part.top.append("struct item tickets_K[80];")
            part.before_spawn.append(self.either(f"tickets_K[i].id = {index};", "if (i > 1) tickets_K[i].id = i;"))
            part.argument, own = "&tickets_K[i]", f"&items_K[{number}]"
        else:
            part.before_spawn += ["struct item *ticket_K = calloc(1, sizeof *ticket_K);", f"ticket_K->id = {index};",
                                  self.either("", "ticket_K->id = 0;", "memset(ticket_K, 0, 3 + argc);")]
            part.argument, own = "ticket_K", f"&items_K[{number}]"
        part.before_spawn += self.accesses(self.either("&items_K[i]", "&items_K[i / 2]"))
        part.after_spawn.append(self.either("", self.access("&items_K[i]")))
        part.work += [f"{{ struct item *own_K = {own};", self.either("", "own_K += pick(2);"), *self.accesses("own_K"),
                      self.either("", self.access("own_K + 1")), "}"]
        (part.meanwhile if self.slips() else part.after_join).append(self.access("&items_K[pick(2)]"))

    def request(self, part: Part) -> None:
        """Each thread is given a fresh object."""
        part.setup.append("struct item *request_K = calloc(1, sizeof *request_K);")
        fresh = "request_K = calloc(1, sizeof *request_K);"
        part.before_spawn += [self.either(fresh, "", f"if (i % 2 == 0) {fresh}"), *self.accesses("request_K")]
        part.after_spawn.append(self.either("", self.access("request_K")))
        part.argument = "request_K"
        part.work += ["{ struct item *own_K = arg;", *self.accesses("own_K"), "}"]

    def program(self) -> str:
        others = [self.mutex, self.read_write_lock, self.semaphore, self.read_only, self.atomic, self.buckets,
                  self.buckets, self.stripes, self.scratch, self.linked_list]
        idioms = [self.random.choice([self.elements, self.elements, self.request])]
        idioms += self.random.sample(others, self.random.randint(1, 3))
        whole = Part()
        for number, idiom in enumerate(idioms):
            part, known = Part(), len(self.helpers)
            idiom(part)
            part.top += self.helpers[known:]
            for place, lines in vars(part).items():
                if place != "argument":
                    getattr(whole, place).extend(line.replace("_K", f"_{number}") for line in lines if line)
            whole.argument = whole.argument if number else part.argument.replace("_K", "_0")
        lines = [*(f"#include <{header}>" for header in HEADERS), PRELUDE, *whole.top,
                 "static void *work(void *arg) {", "state = (unsigned long)&state >> 12;", *whole.work, "return 0; }",
                 "int main(int argc, char **argv) {", "pthread_t threads[64];",
                 f"int n = {self.random.choice(['3', '3 + argc', '3 + argc'])};", *whole.setup,
                 "for (int i = 0; i < n; i++) {", *whole.before_spawn,
                 f"pthread_create(&threads[i], 0, work, {whole.argument});", *whole.after_spawn, "}", *whole.meanwhile,
                 "for (int i = 0; i < n; i++) pthread_join(threads[i], 0);", *whole.after_join, "}", ""]
        return "\n".join(lines)


def parts_of(line: str) -> set[str]:
    return set(re.findall(r"[a-z\d]_(\d+)\b", line))
