//! The types of the functions that GCC knows without a declaration.

use super::Parser;
use crate::c::types::{Integer, Kind, Real, Type, Unmodelled};

/// Names, and their signature: a letter for the result and one for each parameter.
///
/// `v` void, `b` bool, `i` int, `u` unsigned, `l` long, `L` unsigned long, `q` long long, `Q` unsigned
/// long long, `H` uint16_t, `j` intmax_t, `J` uintmax_t, `z` size_t, `p` void *, `s` char *. A `.` is an
/// ellipsis, and a `?` stands for parameters of any type.
const LIBRARY: &[(&str, &str)] = &[
    ("malloc alloca", "pz"),
    ("calloc aligned_alloc", "pzz"),
    ("realloc", "ppz"),
    ("free", "vp"),
    ("memcpy memmove mempcpy", "pppz"),
    ("memset memchr", "ppiz"),
    ("memcmp bcmp", "ippz"),
    ("bzero", "vpz"),
    ("bcopy", "vppz"),
    ("strlen", "zs"),
    ("strnlen", "zsz"),
    ("strspn strcspn", "zss"),
    ("strcpy stpcpy strcat strstr strpbrk", "sss"),
    ("strncpy stpncpy strncat", "sssz"),
    ("strchr strrchr index rindex", "ssi"),
    ("strdup", "ss"),
    ("strndup", "ssz"),
    ("strcmp strcasecmp", "iss"),
    ("strncmp strncasecmp", "issz"),
    ("printf", "is."),
    ("sprintf", "iss."),
    ("snprintf", "iszs."),
    ("fwrite", "zpzzp"),
    ("abs ffs", "ii"),
    ("labs", "ll"),
    ("llabs", "qq"),
    ("imaxabs", "jj"),
    ("ffsl", "il"),
    ("ffsll", "iq"),
    ("abort", "v"),
    ("exit _exit _Exit", "vi"),
];

/// The same for what exists only after `__builtin_`.
const BUILTINS: &[(&str, &str)] = &[
    ("clz ctz popcount parity", "iu"),
    ("clzl ctzl popcountl parityl", "iL"),
    ("clzll ctzll popcountll parityll", "iQ"),
    ("clrsb", "ii"),
    ("clrsbl", "il"),
    ("clrsbll", "iq"),
    ("bswap16", "HH"),
    ("bswap32", "uu"),
    ("bswap64", "JJ"),
    ("trap unreachable cpu_init unwind_init", "v"),
    ("va_start va_end va_copy prefetch clear_padding __clear_cache stack_restore longjmp", "v?"),
    ("va_arg_pack va_arg_pack_len cpu_is cpu_supports setjmp", "i?"),
    ("isnan isinf isinf_sign isfinite isnormal fpclassify signbit signbitf signbitl", "i?"),
    ("isgreater isgreaterequal isless islessequal islessgreater isunordered", "i?"),
    ("add_overflow sub_overflow mul_overflow add_overflow_p sub_overflow_p mul_overflow_p", "b?"),
    ("sadd_overflow ssub_overflow smul_overflow", "biip"),
    ("saddl_overflow ssubl_overflow smull_overflow", "bllp"),
    ("saddll_overflow ssubll_overflow smulll_overflow", "bqqp"),
    ("uadd_overflow usub_overflow umul_overflow", "buup"),
    ("uaddl_overflow usubl_overflow umull_overflow", "bLLp"),
    ("uaddll_overflow usubll_overflow umulll_overflow", "bQQp"),
    ("return_address frame_address", "pu"),
    ("extract_return_addr frob_return_addr stack_save thread_pointer alloca_with_align", "p?"),
    ("__memcpy_chk __memmove_chk __mempcpy_chk", "pppzz"),
    ("__memset_chk", "ppizz"),
    ("__strcpy_chk __stpcpy_chk __strcat_chk", "sssz"),
    ("__strncpy_chk __stpncpy_chk __strncat_chk", "ssszz"),
    (
        "__sprintf_chk __snprintf_chk __vsprintf_chk __vsnprintf_chk __printf_chk __fprintf_chk",
        "i?",
    ),
    ("puts putchar fputs fputc fprintf vprintf vfprintf vsprintf vsnprintf", "i?"),
    ("ia32_rdtsc ia32_rdtscp", "Q?"),
];

/// The same for functions that come in each floating type, which is `r`.
const MATHEMATICS: &[(&str, &str)] = &[
    ("inf huge_val", "r"),
    ("nan nans", "rs"),
    (
        "fabs sqrt cbrt floor ceil round trunc rint nearbyint exp exp2 expm1 log log2 log10 log1p",
        "rr",
    ),
    (
        "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc lgamma tgamma logb",
        "rr",
    ),
    ("pow fmod atan2 hypot fmin fmax fdim copysign remainder nextafter", "rrr"),
    ("fma", "rrrr"),
    ("ldexp scalbn powi", "rri"),
    ("frexp modf", "rrp"),
    ("lround lrint", "lr"),
    ("llround llrint", "qr"),
];

const SUFFIXES: [(&str, Real); 10] = [
    ("", Real::Double),
    ("f", Real::Float),
    ("l", Real::LongDouble),
    ("q", Real::Float128),
    ("f16", Real::Float16),
    ("f32", Real::Float32),
    ("f64", Real::Float64),
    ("f128", Real::Float128),
    ("f32x", Real::Float32x),
    ("f64x", Real::Float64x),
];

fn find(table: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map(|row| row.1)
}

impl Parser<'_, '_> {
    /// The type of a function that is called without a declaration.
    pub(super) fn implicit_type(&mut self, name: &str) -> Type {
        let builtin = name.strip_prefix("__builtin_");
        let plain = builtin.unwrap_or(name);
        let mathematical = || {
            let mut stems = SUFFIXES
                .iter()
                .filter_map(|(suffix, real)| Some((plain.strip_suffix(suffix)?, *real)));
            stems.find_map(|(stem, real)| Some((find(MATHEMATICS, stem)?, real)))
        };
        let listed = find(LIBRARY, plain).or_else(|| find(BUILTINS, builtin?));
        let known = listed.map(|signature| (signature, Real::Double)).or_else(|| {
            mathematical().filter(|_| {
                builtin.is_some() || !plain.starts_with("inf") && !plain.starts_with("huge")
            })
        });
        let (signature, real) =
            known.unwrap_or((if builtin.is_some() { "x?" } else { "i?" }, Real::Double));
        let letters = signature.trim_end_matches(['.', '?']).chars();
        let mut parameters: Vec<Type> = letters.map(|letter| self.lettered(letter, real)).collect();
        let result = parameters.remove(0);
        let (is_variadic, has_prototype) = (signature.ends_with('.'), !signature.ends_with('?'));
        self.unit.types.intern(Kind::Function { result, parameters, is_variadic, has_prototype })
    }

    fn lettered(&mut self, letter: char, real: Real) -> Type {
        let types = &mut self.unit.types;
        Type::integer(match letter {
            'b' => Integer::Bool,
            'i' => Integer::Int,
            'u' => Integer::Unsigned,
            'l' => types.long(),
            'L' => types.unsigned_long(),
            'q' => Integer::LongLong,
            'Q' => Integer::UnsignedLongLong,
            'H' => Integer::UnsignedShort,
            'z' => types.size_type(),
            'j' | 'J' => self.sized(8, letter == 'j').unwrap_or(Integer::LongLong),
            'v' => return Type::VOID,
            'p' => return Type::VOID_POINTER,
            's' => return types.pointer_to(Type::integer(self.dialect.char())),
            'r' => return self.real(real),
            // Its type is not known, and this one converts to any value of any other.
            _ => return self.unmodelled(Unmodelled::Int128),
        })
    }
}
