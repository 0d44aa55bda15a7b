//! Which of the files that gt knows a URI means.

use crate::ecore::uri;

pub enum Choice<T> {
    Certain(T),
    /// The only one that fits, though the URI does not name it.
    Guess(T),
    /// How each of those that fit is called.
    Several(Vec<String>),
    None,
}

impl<T> Choice<T> {
    pub fn among(mut fitting: Vec<(T, &str)>, is_certain: bool) -> Self {
        if fitting.len() > 1 {
            return Self::Several(fitting.iter().map(|it| format!("\"{}\"", it.1)).collect());
        }
        match fitting.pop() {
            Some((only, _)) if is_certain => Self::Certain(only),
            Some((only, _)) => Self::Guess(only),
            None => Self::None,
        }
    }
}

/// The folders and the name, with `.` and `..` worked out.
fn segments(path: &str) -> Vec<String> {
    let mut segments = Vec::new();
    for segment in path.split(['/', '\\']) {
        match segment {
            "" | "." => {}
            ".." => drop(segments.pop()),
            _ => segments.push(uri::decode(segment).into_owned()),
        }
    }
    segments
}

/// The files whose names end most like `written`, which stands in the file `from`. They are
/// certain unless their folders contradict it.
pub fn best_named<'n>(
    written: &str,
    from: Option<&str>,
    names: impl Iterator<Item = (usize, &'n str)>,
) -> (Vec<usize>, bool) {
    let is_relative = !written.starts_with('/') && !written.contains(':');
    let beside = from.filter(|_| is_relative).map(|from| segments(&format!("{from}/../{written}")));
    let written = segments(written);
    let rank = |name: &str| {
        let name = segments(name);
        let shared =
            name.iter().rev().zip(written.iter().rev()).take_while(|(a, b)| a == b).count();
        let is_exact = beside.as_ref() == Some(&name);
        (shared > 0).then_some((
            is_exact,
            is_exact || shared == name.len().min(written.len()),
            shared,
        ))
    };
    let ranked: Vec<_> = names.filter_map(|(index, name)| Some((rank(name)?, index))).collect();
    let best = ranked.iter().map(|it| it.0).max();
    let files = ranked.iter().filter(|it| Some(it.0) == best).map(|it| it.1);
    (files.collect(), best.is_some_and(|it| it.1))
}

/// The file's name without its folders and its ending.
pub fn stem(written: &str) -> String {
    let file = segments(written).pop().unwrap_or_default();
    file.rsplit_once('.').map_or(&*file, |it| it.0).to_owned()
}

/// How an `href` spells the name of a file.
pub fn as_uri(name: &str) -> String {
    name.replace('\\', "/").replace(' ', "%20").replace('#', "%23")
}

/// A namespace names one package for good, so no other can be meant by it.
pub fn is_namespace(written: &str) -> bool {
    let is_located = ["platform:", "file:"].iter().any(|it| written.starts_with(it));
    let is_file = [".ecore", ".xmi", ".xml"].iter().any(|it| written.ends_with(it));
    written.find(':').is_some_and(|scheme| scheme > 1) && !is_located && !is_file
}

/// A package that is at the top of its file.
pub struct RootPackage<'a> {
    pub file: Option<&'a str>,
    pub name: &'a str,
    pub prefix: &'a str,
    pub namespace: &'a str,
    /// It is in the file that holds the URI.
    pub is_own: bool,
}

impl RootPackage<'_> {
    /// As `bank.ecore` is after the package `bank`.
    fn lends_name_to(&self, written: &str) -> bool {
        let stem = stem(written);
        let last = self.namespace.rsplit(['/', ':']).next().unwrap_or_default();
        [self.name, self.prefix, last.trim_end_matches(".ecore")]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(&stem))
    }
}

/// What `find` finds in the package that is meant by a URI which is no package's namespace.
pub fn in_package<T>(
    written: &str,
    from: Option<&str>,
    roots: &[RootPackage],
    find: impl Fn(usize) -> Option<T>,
) -> Choice<T> {
    let search = |candidates: Vec<usize>, is_certain| {
        let found = candidates.into_iter().filter_map(|it| Some((find(it)?, roots[it].namespace)));
        Choice::among(found.collect(), is_certain)
    };
    let names = roots.iter().enumerate().filter_map(|(index, it)| Some((index, it.file?)));
    let (named, is_certain) = best_named(written, from, names);
    if !named.is_empty() {
        return search(named, is_certain);
    }
    if is_namespace(written) {
        return Choice::None;
    }
    let all_that = |fits: &dyn Fn(&RootPackage) -> bool| -> Vec<usize> {
        (0..roots.len()).filter(|&it| fits(&roots[it])).collect()
    };
    let mut likely = all_that(&|it| it.lends_name_to(written));
    if likely.is_empty() {
        likely = all_that(&|it| it.file.is_none() && !it.is_own);
    }
    search(likely, false)
}
