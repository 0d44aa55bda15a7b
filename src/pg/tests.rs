//! Tests of this module, which run inside a server.

#[pgrx::pg_schema]
mod tests {
    use gt_run::Value;
    use pgrx::pg_test;

    use crate::pg::system::select;
    use crate::pg::{self, Expression, Planning, SearchPath, Signature, SqlType, Statement};

    fn execute(script: &str) {
        pg::execute(script, &SearchPath::system()).unwrap();
    }

    fn table(name: &str) -> pg::Oid {
        select::<u32>("SELECT $1::regclass::oid::int8", &[name.to_owned()]).unwrap()[0].into()
    }

    #[pg_test]
    fn values_survive_the_way_through_rust() {
        let samples = [
            ("smallint", "-32768"),
            ("real", "-1.5"),
            ("double precision", "NaN"),
            ("date", "1970-01-01"),
            ("numeric", "1.500"),
            ("uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
            ("text[]", "{a,NULL,\"b c\"}"),
            ("character(3)", "a  "),
            ("text", "it's"),
        ];
        for (name, text) in samples {
            let ty = SqlType::named(name, &SearchPath::system()).unwrap();
            let value = ty.parse(Some(text)).unwrap();
            let same =
                Expression::compile("$1", Signature::new(SearchPath::system(), vec![ty]), None)
                    .unwrap();
            assert_eq!(same.evaluate(std::slice::from_ref(&value)).unwrap(), value, "{name}");
            assert_eq!(ty.print(&value).unwrap().as_deref(), Some(text), "{name}");
        }
    }

    #[pg_test]
    fn a_kept_statement_ignores_the_callers_path_when_it_is_parsed_again() {
        execute(
            "CREATE SCHEMA planted;
             CREATE FUNCTION planted.abs(bigint) RETURNS bigint LANGUAGE sql AS 'SELECT 99::bigint'",
        );
        let signature = Signature::new(SearchPath::system(), vec![SqlType::BIGINT]);
        let sql = "SELECT abs($1), current_setting('search_path')";
        let statement = Statement::prepare(sql, signature, Planning::Usual).unwrap();
        pgrx::Spi::run("SET LOCAL search_path = planted, pg_catalog").unwrap();
        let rows = statement.rows(&[Value::Int(-1)]).unwrap();
        assert_eq!(rows, [[Value::Int(1), Value::Text("planted, pg_catalog".into())]]);
    }

    #[pg_test]
    fn a_failed_attempt_keeps_the_errors_fields_and_is_undone() {
        execute("CREATE TABLE public.t (n int CONSTRAINT small CHECK (n < 5))");
        let script = "INSERT INTO public.t VALUES (1); INSERT INTO public.t VALUES (9)";
        let attempt = || Ok(pg::attempt(|| pg::execute(script, &SearchPath::system())));
        // SAFETY: the attempt's error is returned, so none is thrown.
        let error = unsafe { pg::call::reporting_errors(attempt) }.unwrap_err();
        assert_eq!((error.code.0, error.constraint.as_deref()), ("23514", Some("small")));
        assert_eq!(select::<i64>("SELECT count(*) FROM public.t", &[]).unwrap(), [0]);
    }

    #[pg_test]
    fn estimates_and_ids_follow_the_running_transaction() {
        execute(
            "CREATE TABLE public.t (id bigint PRIMARY KEY);
             INSERT INTO public.t SELECT generate_series(1, 50000)",
        );
        let table = table("public.t");
        assert!((49_000.0..51_000.0).contains(&pg::estimate_rows(table).unwrap()));
        execute("DELETE FROM public.t WHERE id < 50000");
        assert_eq!(pg::estimate_rows(table), Some(1.0));
        assert_eq!(pg::highest_id(table, i64::MAX), Some(50_000));
    }
}
