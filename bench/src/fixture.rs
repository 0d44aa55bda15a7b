//! A set-up that several contenders share, because it is slow or because it must be the same for all.

use std::cell::{OnceCell, RefCell, RefMut};
use std::rc::Rc;

use anyhow::{Result, anyhow};

/// Built on first use, so contenders that are filtered out cost nothing. Goes with its last holder.
pub struct Fixture<T> {
    build: Box<dyn Fn() -> Result<T>>,
    built: OnceCell<Result<RefCell<T>>>,
}

impl<T> Fixture<T> {
    pub fn new(build: impl Fn() -> Result<T> + 'static) -> Rc<Self> {
        Rc::new(Self { build: Box::new(build), built: OnceCell::new() })
    }

    pub fn get(&self) -> Result<RefMut<'_, T>> {
        match self.built.get_or_init(|| (self.build)().map(RefCell::new)) {
            Ok(value) => Ok(value.try_borrow_mut()?),
            Err(error) => Err(anyhow!("cannot set up: {error:#}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::benchmark::Benchmark;

    #[test]
    fn is_shared_by_contenders_and_released_after_their_run() {
        let fixture = Fixture::new(|| Ok(0));
        let mut benchmark = Benchmark::new("counting");
        for label in ["first", "second"] {
            let fixture = fixture.clone();
            benchmark.add(label, 1, move || {
                *fixture.get()? += 1;
                Ok(None)
            });
        }
        benchmark.run().unwrap();
        assert_eq!(*fixture.get().unwrap(), 2);
        assert_eq!(Rc::strong_count(&fixture), 1);
    }
}
