//! Room for a large result.

use super::Terms;

/// `count` copies of a term, which are about to be overwritten.
///
/// The first write to each page of a new list is a fault, and in pages of 4 KiB those faults take nearly half the time
/// of a product with millions of distinct terms. So a large list asks for huge pages, as NumPy's arrays do.
pub(super) fn blank_terms<V: Clone>(blank: V, count: usize) -> Terms<V> {
    let mut terms = vec![(blank, 0.0); count];
    ask_for_huge_pages(&mut terms);
    terms
}

/// The same for a list that is about to be pushed onto.
pub(super) fn room_for_terms<V>(count: usize) -> Terms<V> {
    let mut terms = Vec::with_capacity(count);
    ask_for_huge_pages(terms.spare_capacity_mut());
    terms
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library has no safe way to give this advice")]
fn ask_for_huge_pages<T>(items: &mut [T]) {
    const HUGE_PAGE: usize = 1 << 21;
    let (bytes, start) = (size_of_val(items), items.as_mut_ptr().cast::<u8>());
    let skipped = start.align_offset(HUGE_PAGE);
    let length = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range is whole pages within `items`, and this advice changes neither their contents nor what may
        // be done with them. If it is refused, the pages are ordinary ones.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}
