//! The `gt.*` settings.

use std::time::Duration;

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum};

#[derive(Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
pub enum EngineChoice {
    #[name = c"auto"]
    Auto,
    #[name = c"sql"]
    Sql,
    #[name = c"memory"]
    Memory,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PostgresGucEnum)]
pub enum PlannerChoice {
    #[name = c"auto"]
    Auto,
    #[name = c"gt"]
    Gt,
    #[name = c"postgres"]
    Postgres,
}

#[derive(Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
pub enum Locking {
    #[name = c"graph"]
    Graph,
    #[name = c"match"]
    Match,
    #[name = c"skip_locked"]
    SkipLocked,
}

static LOCKING: GucSetting<Locking> = GucSetting::<Locking>::new(Locking::Graph);
static PLANNER: GucSetting<PlannerChoice> = GucSetting::<PlannerChoice>::new(PlannerChoice::Auto);
static ENGINE: GucSetting<EngineChoice> = GucSetting::<EngineChoice>::new(EngineChoice::Auto);
static MAX_STEPS: GucSetting<i32> = GucSetting::<i32>::new(10_000_000);
static MAX_TRIGGER_STEPS: GucSetting<i32> = GucSetting::<i32>::new(100_000);
static MEMORY_LIMIT_KB: GucSetting<i32> = GucSetting::<i32>::new(1024 * 1024);
static PROGRESS_INTERVAL_MS: GucSetting<i32> = GucSetting::<i32>::new(5000);

pub fn register() {
    let description = c"The engine that matches and rewrites.";
    GucRegistry::define_enum_guc(
        c"gt.engine",
        description,
        c"",
        &ENGINE,
        GucContext::Userset,
        GucFlags::default(),
    );
    let description = c"Who chooses the order of joins in the SQL engine.";
    GucRegistry::define_enum_guc(
        c"gt.planner",
        description,
        c"",
        &PLANNER,
        GucContext::Userset,
        GucFlags::default(),
    );
    let description = c"What gt_apply locks: the graph, or the rows of its match.";
    GucRegistry::define_enum_guc(
        c"gt.locking",
        description,
        c"",
        &LOCKING,
        GucContext::Userset,
        GucFlags::default(),
    );
    let integers = [
        (
            c"gt.max_steps",
            c"The most rewrites that one program may make; 0 is no limit.",
            &MAX_STEPS,
            GucFlags::default(),
        ),
        (
            c"gt.max_trigger_steps",
            c"The most rewrites that triggers may make, beyond ten for each changed row.",
            &MAX_TRIGGER_STEPS,
            GucFlags::default(),
        ),
        (
            c"gt.memory_limit",
            c"The most memory that a working copy may take, and 64 MB less than any call may.",
            &MEMORY_LIMIT_KB,
            GucFlags::UNIT_KB,
        ),
        (
            c"gt.progress_interval",
            c"The time between progress notices; 0 is off.",
            &PROGRESS_INTERVAL_MS,
            GucFlags::UNIT_MS,
        ),
    ];
    for (name, description, setting, unit) in integers {
        GucRegistry::define_int_guc(
            name,
            description,
            c"",
            setting,
            0,
            i32::MAX,
            GucContext::Userset,
            unit,
        );
    }
}

pub fn engine() -> EngineChoice {
    ENGINE.get()
}

pub fn planner() -> PlannerChoice {
    PLANNER.get()
}

pub fn locking() -> Locking {
    LOCKING.get()
}

pub fn max_steps() -> u64 {
    MAX_STEPS.get().unsigned_abs().into()
}

pub fn max_trigger_steps() -> u64 {
    MAX_TRIGGER_STEPS.get().unsigned_abs().into()
}

pub fn memory_limit_bytes() -> usize {
    MEMORY_LIMIT_KB.get().unsigned_abs() as usize * 1024
}

pub fn progress_interval() -> Option<Duration> {
    Some(Duration::from_millis(PROGRESS_INTERVAL_MS.get().unsigned_abs().into()))
        .filter(|d| !d.is_zero())
}
