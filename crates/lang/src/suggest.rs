//! "Did you mean".

use gt_core::MAX_NAME_BYTES;

/// The hint that names the candidate nearest to `wrong`, if one is near enough to be a typo.
pub fn suggest<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    if wrong.len() > 2 * MAX_NAME_BYTES {
        return None;
    }
    let wrong = wrong.to_lowercase();
    let length = wrong.chars().count();
    let (_, nearest) = candidates
        .into_iter()
        .filter_map(|candidate| {
            let folded = candidate.to_lowercase();
            let distance = strsim::osa_distance(&wrong, &folded);
            let longer = length.max(folded.chars().count());
            let is_typo = distance <= (longer + 1) / 3;
            let is_stem = length.min(folded.len()) >= 3
                && (folded.starts_with(&wrong) || wrong.starts_with(&folded));
            (is_typo || is_stem).then_some((distance, candidate))
        })
        .min_by_key(|(distance, _)| *distance)?;
    Some(format!("did you mean \"{nearest}\"?"))
}
