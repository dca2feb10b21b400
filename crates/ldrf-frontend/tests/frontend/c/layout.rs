//! Random records and initialisers, whose bytes must be those in GCC's assembly output.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Command;

use ldrf_frontend::{Loader, Pass};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// `text` in one of `odds` cases.
    fn maybe(&mut self, odds: usize, text: &str) -> String {
        let text = text.replace('#', self.pick(&["1", "2", "4", "8", "16"]));
        if self.below(odds) == 0 { text } else { String::new() }
    }
}

const PRELUDE: &str = "typedef int loose __attribute__((aligned(2)));
typedef short strict __attribute__((aligned(8)));
typedef float wide __attribute__((vector_size(32)));
typedef short narrow __attribute__((vector_size(8)));
enum __attribute__((packed)) small { SMALL = 200 };
enum large { LARGE = 1LL << 40 };
";

const INTEGERS: [(&str, usize); 9] = [
    ("_Bool", 1),
    ("char", 8),
    ("unsigned short", 16),
    ("int", 32),
    ("unsigned long", 32),
    ("long long", 64),
    ("loose", 32),
    ("enum small", 8),
    ("enum large", 64),
];

const OTHERS: [&str; 11] = [
    "void *",
    "float",
    "double",
    "long double",
    "double _Complex",
    "_Float128",
    "strict",
    "wide",
    "narrow",
    "_Atomic int",
    "__builtin_va_list",
];

/// Records, and for each its size, alignments, offsets, and an object for each bit-field with that set.
fn records(random: &mut Random, count: usize) -> String {
    let mut text = PRELUDE.to_owned();
    for record in 0..count {
        let (mut fields, mut probes) = (String::new(), String::new());
        for field in 0..1 + random.below(6) {
            let (integer, bits) = random.pick(&INTEGERS);
            let attributes = random.maybe(8, "__attribute__((packed))")
                + &random.maybe(8, "__attribute__((aligned(#)))");
            let ty = match random.below(9) {
                0 => {
                    let width = random.below(2) * random.below(bits + 1);
                    _ = write!(fields, "{integer} : {width}; ");
                    continue;
                }
                1..=3 => {
                    _ = write!(
                        fields,
                        "{integer} f{field} : {} {attributes}; ",
                        1 + random.below(bits)
                    );
                    _ = writeln!(probes, "r{record} b{record}_{field} = {{ .f{field} = -1 }};");
                    continue;
                }
                4 => random.pick(&OTHERS).to_owned(),
                5 if record > 0 => format!("r{}", record - 1 - random.below(record.min(3))),
                _ => integer.to_owned(),
            };
            let length = if ty == "strict" || ty.starts_with('r') {
                String::new()
            } else {
                random.maybe(5, "[#]")
            };
            _ = write!(fields, "{ty} f{field}{length} {attributes}; ");
            _ = writeln!(
                probes,
                "int o{record}_{field} = __builtin_offsetof(r{record}, f{field});"
            );
        }
        let keyword = random.pick(&["struct", "struct", "struct", "union"]);
        let attributes = random.maybe(5, "packed") + "," + &random.maybe(8, "aligned(#)");
        let pragma = random.maybe(5, ", #");
        _ = writeln!(text, "#pragma pack(push{pragma})");
        _ = writeln!(
            text,
            "typedef {keyword} {{ {fields}}} __attribute__(({attributes})) r{record};"
        );
        _ = writeln!(
            text,
            "#pragma pack(pop)\nint s{record}[] = {{ sizeof(r{record}), _Alignof(r{record}) }};"
        );
        text += &probes;
    }
    text
}

/// A type in an initialiser: its designators, each with the type that it leads to.
const SHAPES: [&[(&str, usize)]; 6] = [
    &[],
    &[("[0]", 0), ("[1]", 0), ("[2]", 0), ("[0 ... 1]", 0)],
    &[(".a", 0), (".b", 0), (".c", 0), (".v", 1)],
    &[(".p", 2), (".v", 1), (".n", 0)],
    &[("[0]", 3), ("[1]", 3), ("[0 ... 1]", 3)],
    &[(".p", 2), (".us", 4), (".x", 0), (".y", 0), (".z", 0)],
];

fn braces(random: &mut Random, shape: usize) -> String {
    let mut items = Vec::new();
    for index in 0..1 + random.below(5) {
        let (mut path, mut target) = (String::new(), shape);
        while target != 0 && (path.is_empty() || random.below(3) > 0) {
            let step = random.pick(SHAPES[target]);
            (path, target) = (path + step.0, step.1);
        }
        let value = (1 + random.below(7)).to_string();
        let follows_range = items.last().is_some_and(|last: &String| last.contains("..."));
        items.push(match random.below(3) {
            0 if index == 0 || !follows_range => value,
            1 if target != 0 => format!("{path} = {}", braces(random, target)),
            _ if target != 0 && path.contains("...") => format!("{path} = {{ {value} }}"),
            _ => format!("{path} = {value}"),
        });
    }
    format!("{{ {} }}", items.join(", "))
}

fn initialisers(random: &mut Random, count: usize) -> String {
    let mut text = "struct p { char a; int b : 4, c : 9; short v[3]; };
union u { struct p p; short v[3]; int n; };
struct s { struct p p; union u us[2]; union { int x; char y; }; int z; };
"
    .to_owned();
    (0..count).for_each(|index| _ = writeln!(text, "struct s v{index} = {};", braces(random, 5)));
    text
}

/// The bits that are set in each object.
type Objects = BTreeMap<String, Vec<usize>>;

fn set_bits(start: usize, width: usize, value: i128) -> impl Iterator<Item = usize> {
    (0..width).filter(move |bit| value >> bit & 1 == 1).map(move |bit| start + bit)
}

fn from_assembly(assembly: &str) -> Objects {
    let (mut objects, mut name, mut next) = (Objects::new(), "", 0);
    for line in assembly.lines() {
        let (width, value) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [label] if label.ends_with(':') => {
                (name, next) = (label.trim_end_matches(':'), 0);
                (0, "0")
            }
            [".zero", count] => {
                next += 8 * count.parse::<usize>().unwrap();
                continue;
            }
            [".byte", value] => (8, value),
            [".value", value] => (16, value),
            [".long", value] => (32, value),
            [".quad", value] => (64, value),
            _ => continue,
        };
        objects.entry(name.to_owned()).or_default().extend(set_bits(
            next,
            width,
            value.parse().unwrap(),
        ));
        next += width;
    }
    objects
}

fn from_tree(tree: &str) -> Objects {
    let object = |line: &str| {
        let name = line["var ".len()..].split(':').next().unwrap();
        let mut bits: Vec<usize> = Vec::new();
        for part in line.split_once("= {").unwrap().1.trim_end_matches('}').split_terminator(", ") {
            let (place, value) = part.split_once(": ").unwrap();
            let (start, width) = match place
                .split(['.', '+'])
                .map(|n| n.parse().unwrap())
                .collect::<Vec<usize>>()[..]
            {
                [offset, shift, width] => (8 * offset + shift, width),
                [offset, size] => (8 * offset, 8 * size),
                _ => panic!("{line}"),
            };
            bits.retain(|bit| !(start..start + width).contains(bit));
            if value != "zero" {
                bits.extend(set_bits(start, width, value.parse().unwrap()));
            }
        }
        bits.sort_unstable();
        (name.to_owned(), bits)
    };
    tree.lines().map(object).collect()
}

fn compare(text: &str, flags: &[&str]) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.c");
    std::fs::write(&path, text).unwrap();
    let gcc =
        Command::new("gcc").args(["-S", "-w", "-o-"]).args(flags).arg(&path).output().unwrap();
    assert!(gcc.status.success(), "{}", String::from_utf8_lossy(&gcc.stderr));
    let expected = from_assembly(&String::from_utf8(gcc.stdout).unwrap());
    let found =
        from_tree(&Loader::new().with_compiler_flags(flags).print(Pass::Parse, [&path]).unwrap());
    assert_eq!(found.len(), expected.len());
    let number_of = |name: &str| name[1..].split('_').next().unwrap().parse::<usize>().unwrap();
    let mut wrong: Vec<_> = found.iter().filter(|(name, bits)| expected[*name] != **bits).collect();
    wrong.sort_by_key(|(name, _)| number_of(name));
    let wrong = wrong.into_iter().map(|(name, bits)| {
        let number = number_of(name);
        let (record, object) = (format!(" r{number};"), format!(" v{number} ="));
        let at = text
            .lines()
            .position(|line| line.ends_with(&record) || line.contains(&object))
            .unwrap();
        let source: Vec<_> =
            text.lines().skip(at - usize::from(!name.starts_with('v'))).take(2).collect();
        format!("{name} has the bits {bits:?}, not {:?}: {source:?}", expected[name])
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(
        wrong.is_empty(),
        "{} with {flags:?}, such as\n{}",
        wrong.len(),
        wrong[..wrong.len().min(8)].join("\n")
    );
}

#[test]
fn records_are_laid_out_as_by_gcc_on_x86_64() {
    compare(&records(&mut Random(1), 3_000), &[]);
}

#[test]
fn records_are_laid_out_as_by_gcc_on_i386() {
    compare(&records(&mut Random(2), 3_000), &["-m32"]);
}

#[test]
fn records_are_laid_out_as_by_gcc_by_microsofts_rules() {
    compare(&records(&mut Random(3), 1_000), &["-mms-bitfields"]);
}

#[test]
fn records_are_laid_out_as_by_gcc_with_flags_that_pack_them() {
    for flags in [["-fpack-struct=2", "-fshort-enums"], ["-fpack-struct", "-funsigned-char"]] {
        compare(&records(&mut Random(4), 500), &flags);
    }
}

#[test]
fn later_designators_override_earlier_ones_as_in_gcc() {
    compare(&initialisers(&mut Random(5), 2_000), &[]);
}
