use crate::scenario::{Data, Scenario};
use crate::sys::atomic::AtomicU32;
use crate::sys::latch::Latch;

#[test]
fn excludes() {
    fn count((latch, data): &(Latch, Data)) {
        let _ = latch.lock();
        data.increment();
        latch.unlock();
    }
    Scenario::new(|| (Latch(AtomicU32::new(0)), Data::default()))
        .thread(count)
        .thread(count)
        .thread(count)
        .check(|(_, data)| assert_eq!(data.get(), 3));
}
