import java.io.PrintStream;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Scanner;
import java.util.stream.Collectors;
import javax.persistence.EntityManager;
import javax.persistence.EntityManagerFactory;
import javax.persistence.Persistence;
import javax.persistence.Query;

/**
 * Answers requests on standard input, on the server that PGHOST and its kin name.
 *
 * <p>A request is a persistence unit, then "query" with its text and its parameters' names and
 * values, or the name of one of the {@link Application}'s steps. The answer is "ok" and the rows,
 * or "error" and its text. Fields are separated by U+001F, and messages end with U+0000.
 */
public final class Peer {
    private static final String SEPARATOR = "\037";
    private static final Map<String, EntityManagerFactory> UNITS = new HashMap<>();

    private Peer() {}

    public static void main(String[] arguments) {
        PrintStream answers = new PrintStream(System.out, false, StandardCharsets.UTF_8);
        System.setOut(System.err);
        Scanner requests = new Scanner(System.in, StandardCharsets.UTF_8).useDelimiter("\0");
        while (requests.hasNext()) {
            List<String> answer = new ArrayList<>(List.of("ok"));
            try {
                serve(requests.next().split(SEPARATOR, -1)).forEach(row -> answer.add(line(row)));
            } catch (RuntimeException error) {
                answer.set(0, "error");
                answer.add(error.toString());
            }
            answers.print(String.join(SEPARATOR, answer) + "\0");
            answers.flush();
        }
    }

    private static List<?> serve(String[] request) {
        EntityManager manager = UNITS.computeIfAbsent(request[0], Peer::open).createEntityManager();
        manager.getTransaction().begin();
        try {
            List<?> rows =
                    request[1].equals("query") ? query(manager, request) : Application.run(request[1], manager);
            manager.getTransaction().commit();
            return rows;
        } finally {
            if (manager.getTransaction().isActive()) manager.getTransaction().rollback();
            manager.close();
        }
    }

    private static EntityManagerFactory open(String unit) {
        String server = System.getenv("PGHOST") + ":" + System.getenv("PGPORT");
        return Persistence.createEntityManagerFactory(unit, Map.of(
                "javax.persistence.jdbc.url", "jdbc:postgresql://" + server + "/" + System.getenv("PGDATABASE"),
                "javax.persistence.jdbc.user", System.getenv("PGUSER"),
                "javax.persistence.jdbc.password", System.getenv("PGPASSWORD"),
                "eclipselink.logging.level", "OFF"));
    }

    private static List<?> query(EntityManager manager, String[] request) {
        Query query = manager.createQuery(request[2]);
        for (int at = 3; at < request.length; at += 2) {
            String value = request[at + 1];
            query.setParameter(request[at], value.matches("[0-9]+") ? Long.valueOf(value) : value);
        }
        return query.getResultList();
    }

    /** As psql -At prints it. */
    private static String line(Object value) {
        if (value instanceof Object[]) {
            return Arrays.stream((Object[]) value).map(Peer::line).collect(Collectors.joining("|"));
        }
        if (value instanceof Boolean) return (Boolean) value ? "t" : "f";
        if (value instanceof Double) return BigDecimal.valueOf((Double) value).stripTrailingZeros().toPlainString();
        return value == null ? "" : value.toString();
    }
}
