import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.postgresql.ds.PGSimpleDataSource;
import org.postgresql.util.PSQLException;
import org.postgresql.util.ServerErrorMessage;

/** gt from JDBC. */
public final class Tasks {
    private static final String GRAPH = "tasks";
    private static final int ATTEMPTS = 10;
    private static final String SERIALIZATION_FAILURE = "40001";
    private static final String INTEGRITY_VIOLATIONS = "23";

    private static final String DEFINE = "SELECT gt_define(?, graph => ?)";
    private static final String CLAIM =
            "SELECT gt_apply('Claim', jsonb_build_object('name', ?), graph => ?)";
    private static final String CLAIMED =
            "SELECT gt_match('Claimed', jsonb_build_object('name', ?), graph => ?) ->> 'title'";
    private static final String NEED = "INSERT INTO tasks.needs (src, trg) VALUES (?, ?)";

    public static void main(String[] args) throws IOException, SQLException {
        if (args.length != 2 || !List.of("define", "claim", "chain").contains(args[0])) {
            System.err.println("Usage: java Tasks.java define FILE | claim WORKER | chain ID,ID,...");
            System.exit(1);
        }
        try (Connection db = connect()) {
            List<String> lines = switch (args[0]) {
                case "define" -> query(db, DEFINE, Files.readString(Path.of(args[1])));
                case "claim" -> claim(db, args[1]);
                default -> chain(db, args[1].split(","));
            };
            lines.forEach(System.out::println);
        } catch (PSQLException error) {
            ServerErrorMessage fields = error.getServerErrorMessage();
            if (fields == null) {
                throw error;
            }
            String summary = fields.getSQLState() + ": " + fields.getMessage();
            Stream.of(summary, fields.getDetail(), fields.getHint())
                    .filter(Objects::nonNull)
                    .forEach(System.err::println);
            System.exit(1);
        }
    }

    /** Gives the worker one more task, and returns all that the worker has. */
    private static List<String> claim(Connection db, String worker) throws SQLException {
        db.setAutoCommit(false);
        db.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
        for (int attempt = 1; ; attempt++) {
            try {
                query(db, CLAIM, worker);
                List<String> titles = query(db, CLAIMED, worker);
                db.commit();
                return titles;
            } catch (SQLException error) {
                db.rollback();
                if (!SERIALIZATION_FAILURE.equals(error.getSQLState()) || attempt == ATTEMPTS) {
                    throw error;
                }
                System.err.println("retrying");
            }
        }
    }

    /** Makes each task need the next. A link that its commit refuses is left out. */
    private static List<String> chain(Connection db, String[] ids) throws SQLException {
        db.setAutoCommit(false);
        List<String> lines = new ArrayList<>();
        for (int i = 1; i < ids.length; i++) {
            try (PreparedStatement statement = db.prepareStatement(NEED)) {
                statement.setLong(1, Long.parseLong(ids[i - 1]));
                statement.setLong(2, Long.parseLong(ids[i]));
                statement.executeUpdate();
            }
            try {
                db.commit();
                lines.add(ids[i - 1] + " needs " + ids[i]);
            } catch (PSQLException error) {
                ServerErrorMessage fields = error.getServerErrorMessage();
                if (fields == null || !fields.getSQLState().startsWith(INTEGRITY_VIOLATIONS)) {
                    throw error;
                }
                lines.add("refused by " + fields.getConstraint() + " (" + fields.getSQLState() + ")");
            }
        }
        return lines;
    }

    private static List<String> query(Connection db, String sql, String value) throws SQLException {
        try (PreparedStatement statement = db.prepareStatement(sql)) {
            statement.setString(1, value);
            statement.setString(2, GRAPH);
            List<String> column = new ArrayList<>();
            try (ResultSet rows = statement.executeQuery()) {
                while (rows.next()) {
                    column.add(rows.getString(1));
                }
            }
            return column;
        }
    }

    /** The driver does not read the PG* variables itself, and connects only over TCP. */
    private static Connection connect() throws SQLException {
        Map<String, String> env = System.getenv();
        PGSimpleDataSource source = new PGSimpleDataSource();
        source.setServerNames(new String[] {env.getOrDefault("PGHOST", "localhost")});
        source.setPortNumbers(new int[] {Integer.parseInt(env.getOrDefault("PGPORT", "5432"))});
        source.setUser(env.getOrDefault("PGUSER", System.getProperty("user.name")));
        source.setDatabaseName(env.getOrDefault("PGDATABASE", source.getUser()));
        source.setPassword(env.get("PGPASSWORD"));
        return source.getConnection();
    }
}
