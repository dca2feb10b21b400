//! The arguments that are spelled as for a compiler.

use std::ffi::OsString;

/// The option that stands for each of them, since their spelling is not that of other options.
pub(crate) const OPTION: &str = "compiler-flag";

/// Flags whose value may be the next argument.
const WITH_VALUE: [&str; 7] =
    ["-D", "-U", "-include", "-imacros", "-isystem", "-iquote", "-idirafter"];

/// The starts of the others.
const STARTS: [&str; 13] = [
    "-std=",
    "-ansi",
    "-pthread",
    "-pedantic",
    "-nostdinc",
    "-O",
    "-W",
    "-w",
    "-g",
    "-f",
    "-m",
    "-l",
    "-L",
];

/// `arguments` with each compiler flag, and its value, as a value of [`OPTION`].
pub(crate) fn wrapped(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let (mut is_value, mut are_files) = (false, false);
    let wrap = |argument: OsString| {
        let text = argument.to_string_lossy();
        let is_flag =
            is_value || WITH_VALUE.iter().chain(&STARTS).any(|start| text.starts_with(start));
        are_files |= text == "--" && !is_value;
        is_value = !is_value && WITH_VALUE.contains(&&*text);
        if !is_flag || are_files {
            return argument;
        }
        let mut option = OsString::from(format!("--{OPTION}="));
        option.push(argument);
        option
    };
    arguments.into_iter().map(wrap).collect()
}
