//! Compiler flags: those that matter to preprocessing or to the meaning of C.
//!
//! Flags may come from a compilation database that someone else wrote. So the preprocessor gets only
//! those that are listed here, none of which runs a program or writes a file.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::dialect::Dialect;
use super::types::DataModel;
use crate::text;

/// Flags that are followed by a directory.
const DIRECTORIES: [&str; 5] = ["-I", "-isystem", "-iquote", "-idirafter", "-isysroot"];

/// Flags that only change predefined macros or where headers are found.
const PASSED: [&str; 16] = [
    "-pthread",
    "-nostdinc",
    "-undef",
    "-trigraphs",
    "-ffreestanding",
    "-fhosted",
    "-ffast-math",
    "-fpic",
    "-fPIC",
    "-fpie",
    "-fPIE",
    "-fno-pic",
    "-fno-pie",
    "-fno-inline",
    "-fno-math-errno",
    "-ffinite-math-only",
];

/// The starts of the flags after `-m` or `-mno-` that choose instructions, and so define macros.
const INSTRUCTIONS: [&str; 19] = [
    "arch=", "sse", "ssse3", "avx", "mmx", "fma", "bmi", "popcnt", "lzcnt", "aes", "sha", "pclmul",
    "cx16", "f16c", "rdrnd", "rdseed", "rtm", "crc32", "adx",
];

/// The starts of flags that give C a meaning that is not modelled.
const REFUSED: [&str; 15] = [
    "-funsigned-bitfields",
    "-fno-signed-bitfields",
    "-fsso-struct=big",
    "-fexec-charset",
    "-fwide-exec-charset",
    "-fsingle-precision-constant",
    "-fplan9-extensions",
    "-fopenacc",
    "-traditional",
    "-mx32",
    "-m16",
    "-malign-double",
    "-mlong-double-",
    "-m128bit-long-double",
    "-mbig-endian",
];

/// Flags without effect here that take the next argument.
const WITH_VALUE: [&str; 9] =
    ["-o", "-MF", "-MT", "-MQ", "-Xlinker", "-Xassembler", "--param", "-wrapper", "-include-pch"];

/// The starts of flags without effect here.
const HARMLESS: [&str; 9] = ["-W", "-w", "-g", "-f", "-m", "-l", "-L", "-pedantic", "-pipe"];

/// What to do with an argument that is not known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unknown {
    Refuse,
    Ignore,
}

/// How to preprocess and read one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flags {
    pub(super) arguments: Vec<OsString>,
    pub(super) dialect: Dialect,
}

/// `path`, spelled so that it cannot be taken for an option or a response file.
pub(super) fn operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes().first() {
        Some(b'-' | b'@' | b'=' | b'$') | None => Path::new(".").join(path),
        Some(_) => path.to_owned(),
    }
}

impl Flags {
    pub(crate) fn add_path(&mut self, flag: &str, path: &Path) {
        let mut argument = OsString::from(flag);
        argument.push(operand(path));
        self.arguments.push(argument);
    }

    /// Adds `-D` or `-U`.
    pub(crate) fn add_macro(&mut self, flag: &str, definition: &str) -> Result<(), String> {
        if !definition.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err(format!(
                "`{}` does not start with a macro name",
                text::excerpt(definition)
            ));
        }
        self.arguments.push(format!("{flag}{definition}").into());
        Ok(())
    }

    /// Adds flags as a compiler takes them, with paths that start from `directory`.
    pub(crate) fn add(
        &mut self,
        flags: &[OsString],
        directory: &Path,
        unknown: Unknown,
    ) -> Result<(), String> {
        let mut rest = flags.iter().filter(|flag| *flag != "-Xclang" && *flag != "-Xpreprocessor");
        while let Some(argument) = rest.next() {
            let flag = &*argument.to_string_lossy();
            let start = |starts: &[&'static str]| {
                starts.iter().copied().find(|start| flag.starts_with(start))
            };
            let mut value = |start: &str| match &flag[start.len()..] {
                "" => rest.next().cloned().ok_or_else(|| format!("`{start}` needs a value")),
                joined => Ok(OsString::from(joined.strip_prefix('=').unwrap_or(joined))),
            };
            if WITH_VALUE.contains(&flag) && unknown == Unknown::Ignore {
                rest.next();
            } else if let Some(start) = start(&DIRECTORIES).or(start(&["--sysroot"])) {
                let passed = if start == "--sysroot" { "-isysroot" } else { start };
                self.add_path(passed, &directory.join(value(start)?));
            } else if let Some(start) = start(&["-include", "-imacros"]) {
                // A file that is not in the directory is looked for among the headers.
                let name = PathBuf::from(value(start)?);
                self.add_path(
                    start,
                    &Some(directory.join(&name)).filter(|path| path.exists()).unwrap_or(name),
                );
            } else if let Some(start) = start(&["-D", "-U"]) {
                self.add_macro(start, &value(start)?.to_string_lossy())?;
            } else if let Some(start) = start(&["--target", "-target"]) {
                self.add_target(&value(start)?.to_string_lossy())?;
            } else if let Some(list) = flag.strip_prefix("-Wp,") {
                let inner = list.split(',').filter(|flag| *flag != "-Wp").map(OsString::from);
                self.add(&inner.collect::<Vec<_>>(), directory, Unknown::Ignore)?;
            } else if start(&REFUSED).is_some() {
                return Err(format!("the flag `{}` is not supported", text::excerpt(flag)));
            } else if self.add_switch(flag)? {
                self.arguments.push(
                    flag.replace("23", if flag.starts_with("-std") { "2x" } else { "23" }).into(),
                );
            } else if unknown == Unknown::Refuse && start(&HARMLESS).is_none() {
                return Err(format!("`{}` is not a known compiler flag", text::excerpt(flag)));
            }
        }
        Ok(())
    }

    /// Takes note of the machine that a target triple, or the name of a compiler, starts with.
    pub(crate) fn add_target(&mut self, triple: &str) -> Result<(), String> {
        const OTHERS: [&str; 14] = [
            "arm",
            "aarch64",
            "thumb",
            "riscv",
            "mips",
            "powerpc",
            "ppc",
            "avr",
            "sparc",
            "s390",
            "xtensa",
            "wasm",
            "msp430",
            "loongarch",
        ];
        if OTHERS.iter().any(|machine| triple.starts_with(machine))
            || triple.contains("mingw")
            || triple.contains("windows")
        {
            return Err(format!(
                "`{}` compiles for another machine than x86 Linux",
                text::excerpt(triple)
            ));
        }
        if ["i386-", "i486-", "i586-", "i686-"].iter().any(|machine| triple.starts_with(machine)) {
            self.add(&[OsStr::new("-m32").to_owned()], Path::new(""), Unknown::Ignore)?;
        }
        Ok(())
    }

    /// Takes note of a flag without a value, and returns whether the preprocessor needs it.
    fn add_switch(&mut self, flag: &str) -> Result<bool, String> {
        let (dialect, is_on) =
            (&mut self.dialect, !flag.starts_with("-fno-") && !flag.starts_with("-mno-"));
        let is_plain =
            flag.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-=.:_".contains(&byte));
        let invalid = || format!("`{}` is not a valid flag for C", text::excerpt(flag));
        let name = flag.replacen("no-", "", 1);
        if let Some(standard) = flag.strip_prefix("-std=").or((flag == "-ansi").then_some("c89")) {
            let year =
                ["c", "gnu", "iso9899:"].iter().find_map(|family| standard.strip_prefix(family));
            dialect.is_c89 = match year.ok_or_else(invalid)? {
                "89" | "90" | "1990" | "199409" => true,
                "99" | "9x" | "1999" | "11" | "1x" | "2011" | "17" | "18" | "2017" | "2018"
                | "2x" | "23" => false,
                _ => return Err(invalid()),
            };
            dialect.is_iso = !standard.starts_with("gnu");
            return Ok(true);
        }
        if let Some(bytes) = flag.strip_prefix("-fpack-struct=") {
            let bytes = bytes.parse().ok().filter(|bytes| matches!(bytes, 1 | 2 | 4 | 8 | 16));
            dialect.field_alignment = Some(bytes.ok_or_else(invalid)?);
            return Ok(false);
        }
        let mut is_passed = true;
        match name.as_str() {
            "-m32" => dialect.model = DataModel::Ilp32,
            "-m64" => dialect.model = DataModel::Lp64,
            "-funsigned-char" => dialect.is_char_unsigned = is_on,
            "-fsigned-char" => dialect.is_char_unsigned = !is_on,
            "-fshort-wchar" => dialect.has_short_wchar = is_on,
            "-fgnu89-inline" => dialect.has_gnu_inline = is_on,
            "-fopenmp" => dialect.has_openmp = is_on,
            "-O" | "-O0" | "-O1" | "-O2" | "-O3" | "-Os" | "-Oz" | "-Og" | "-Ofast" => {}
            _ if name.strip_prefix("-O").is_some_and(|level| level.parse::<u8>().is_ok()) => {}
            _ => {
                let chooses_instructions =
                    |rest: &str| INSTRUCTIONS.iter().any(|start| rest.starts_with(start));
                is_passed = PASSED.contains(&flag)
                    || is_plain && name.strip_prefix("-m").is_some_and(chooses_instructions);
            }
        }
        match name.as_str() {
            "-fwrapv" => dialect.wraps = is_on,
            "-fstrict-overflow" => dialect.wraps = !is_on,
            "-fshort-enums" => dialect.has_short_enums = is_on,
            "-fpack-struct" => dialect.packs_structs = is_on,
            "-fcommon" => dialect.forbids_common = !is_on,
            "-fms-extensions" => dialect.has_microsoft_members = is_on,
            "-mms-bitfields" => dialect.has_microsoft_layout = is_on,
            _ => {}
        }
        Ok(is_passed)
    }
}
