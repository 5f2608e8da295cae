package asktell;

import asktell.Connection.Reply;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;

/** A study on a server, to drive or to work for. Use each client from one thread. */
public final class Client implements AutoCloseable {
    /** Returns a map of outputs, or the objective alone. What it throws fails the trial. */
    @FunctionalInterface
    public interface Simulator {
        Object simulate(Trial trial) throws Exception;
    }

    private static final Set<String> ABOUT_A_RESULT =
            Set.of("bad_result", "bad_request", "bad_message", "too_large");
    private static final Set<String> FOREIGN = Set.of("wrong_trial", "unknown_trial");

    private final String endpoint;
    private final Connection connection;
    private final Map<String, Object> identity = new ConcurrentHashMap<>();
    private final Map<Long, String> held = new ConcurrentHashMap<>(); // their fingerprints
    private final Thread keeper = new Thread(this::keep, "asktell heartbeat");
    private final Thread atExit = new Thread(this::leave, "asktell exit");
    private volatile long beatNanos = 1_000_000_000;
    private volatile boolean closed;
    private boolean done;
    private long asks;

    /** For the server in ASKTELL_ENDPOINT and the study, if any, in ASKTELL_STUDY. */
    public Client() {
        this(null, null, Duration.ofSeconds(10));
    }

    /**
     * Null stands for the environment's value. The timeout is for the first contact; later calls
     * wait for the server's return.
     */
    public Client(String endpoint, String study, Duration timeout) {
        this.endpoint = setting(endpoint, "ASKTELL_ENDPOINT").orElseThrow(() ->
                new AsktellException("endpoint", "no endpoint; pass the one that the server "
                        + "printed, or set ASKTELL_ENDPOINT"));
        if (setting(null, "ASKTELL_KEY").isPresent()) {
            throw new AsktellException("key", "the Java client cannot use the key in ASKTELL_KEY; "
                    + "unset it, and reach a server without a key through an SSH tunnel");
        }
        setting(study, "ASKTELL_STUDY").ifPresent(name -> identity.put("study", name));
        identity.put("worker", label());
        connection = new Connection(this.endpoint);
        connection.request(Map.of("op", "hello"), timeout.toMillis() / 1e3);
        keeper.setDaemon(true);
        keeper.start();
        Runtime.getRuntime().addShutdownHook(atExit);
    }

    /** Scores trials until the study is done. */
    public void work(Simulator simulator) {
        while (!done) {
            for (Trial trial : ask(1)) {
                Map<String, Object> result = evaluate(simulator, trial);
                try {
                    report(trial.id(), result, false);
                } catch (AsktellException error) {
                    if (FOREIGN.contains(error.code())) leaveOut(trial.id(), error);
                    else if (!ABOUT_A_RESULT.contains(error.code())) throw error;
                    else fail(trial.id(), error.getMessage());
                }
            }
        }
    }

    /** Creates or opens a study under the server's root, from a study file's text. */
    public void create(String study, String toml) {
        open(study, toml);
    }

    /** The same from a map. The variables' order decides the trials, so theirs must keep one. */
    public void create(String study, Map<String, ?> definition) {
        if (definition.get("variables") instanceof Map<?, ?> variables && variables.size() > 1
                && !(variables instanceof LinkedHashMap || variables instanceof SortedMap)) {
            throw new AsktellException("bad_study", "the variables have no fixed order; "
                    + "put them in a LinkedHashMap, or give TOML text");
        }
        open(study, definition);
    }

    /** Up to {@code n} trials; none if there is no work within a second. */
    public List<Trial> ask(int n) {
        Reply reply = request(signed(Map.of("op", "ask", "n", n, "wait", 1, "request", ++asks)));
        reply.trials().forEach(x -> held.put(x.id(), Objects.toString(x.fingerprint(), "")));
        long nanos = (long) (1e9 * Math.min(1, reply.lease() / 4));
        if (nanos != beatNanos) {
            beatNanos = nanos;
            LockSupport.unpark(keeper);
        }
        return reply.trials().stream().map(x -> new Trial(x.id(), x.params(), null, false))
                .collect(Collectors.toList());
    }

    /** Reports the outputs. They are on disk when this returns. */
    public void tell(long id, Map<String, ?> outputs) {
        report(id, Map.of("id", id, "outputs", outputs), true);
    }

    public void tell(long id, double objective) {
        report(id, Map.of("id", id, "outputs", objective), true);
    }

    public void fail(long id, String reason) {
        report(id, Map.of("id", id, "error", String.valueOf(reason)), true);
    }

    /** Empty until a trial has succeeded. */
    public Optional<Trial> best() {
        return Optional.ofNullable(request(signed(Map.of("op", "best"))).best());
    }

    public void pause() {
        request(signed(Map.of("op", "pause")));
    }

    public void resume() {
        request(signed(Map.of("op", "resume")));
    }

    /** As of the latest reply. */
    public boolean done() {
        return done;
    }

    /** Gives back the trials that were not told, as the end of the JVM also does. */
    @Override
    public void close() {
        leave();
        connection.close();
        try {
            Runtime.getRuntime().removeShutdownHook(atExit);
        } catch (IllegalStateException shuttingDown) {
            // The hook is running, and finds nothing left to do.
        }
    }

    private static Map<String, Object> evaluate(Simulator simulator, Trial trial) {
        try {
            Object outputs = simulator.simulate(trial);
            return Map.of("id", trial.id(), "outputs", outputs == null ? Map.of() : outputs);
        } catch (AsktellException mistake) {
            throw mistake; // a misspelt name would fail every trial
        } catch (InterruptedException interruption) {
            Thread.currentThread().interrupt();
            throw new AsktellException("closed", "the thread was interrupted");
        } catch (Exception error) {
            String reason = error.getMessage() == null ? error.toString() : error.getMessage();
            return Map.of("id", trial.id(), "error", reason);
        }
    }

    private void open(String study, Object definition) {
        var message = signed(Map.of("op", "create", "study", study, "definition", definition));
        message.remove("store");
        request(message);
        if (!study.equals(identity.put("study", study))) held.clear();
    }

    private void report(long id, Map<String, Object> result, boolean strict) {
        var stamped = new HashMap<>(result);
        if (!held.getOrDefault(id, "").isEmpty()) stamped.put("fingerprint", held.get(id));
        request(signed(Map.of("op", "tell", "results", List.of(stamped), "strict", strict)));
        held.remove(id);
    }

    private void leaveOut(long id, AsktellException error) {
        System.err.println("A result was left out: " + error.getMessage());
        held.remove(id);
        request(signed(Map.of("op", "tell", "release", List.of(id))));
    }

    private Reply request(Map<String, Object> message) {
        if (closed) throw new AsktellException("closed", "the client is closed");
        Reply reply = connection.request(message, Double.POSITIVE_INFINITY);
        identity.put("store", reply.store());
        done = "done".equals(reply.state());
        return reply;
    }

    private Map<String, Object> signed(Map<String, Object> fields) {
        var message = new HashMap<>(identity);
        message.putAll(fields);
        return message;
    }

    /** Renews leases until the client is closed, and then gives the trials back. */
    private void keep() {
        try (var line = new Connection(endpoint)) {
            for (boolean leaving = false; !leaving; ) {
                if (!closed) LockSupport.parkNanos(beatNanos);
                leaving = closed;
                List<Long> ids = List.copyOf(held.keySet());
                if (ids.isEmpty()) continue;
                try {
                    if (leaving) line.request(signed(Map.of("op", "tell", "release", ids)), 1);
                    else line.request(signed(Map.of("op", "heartbeat", "ids", ids)), 4);
                } catch (AsktellException error) {
                    // The next beat tries again, and after the last one the leases run out.
                }
            }
        }
    }

    private void leave() {
        closed = true;
        LockSupport.unpark(keeper);
        try {
            keeper.join(1000);
        } catch (InterruptedException interruption) {
            Thread.currentThread().interrupt();
        }
    }

    private static Optional<String> setting(String given, String variable) {
        String value = given == null || given.isEmpty() ? System.getenv(variable) : given;
        return Optional.ofNullable(value).filter(text -> !text.isEmpty());
    }

    private static String label() {
        String suffix = ProcessHandle.current().pid() + "-"
                + UUID.randomUUID().toString().substring(0, 8);
        try {
            return InetAddress.getLocalHost().getHostName() + "-" + suffix;
        } catch (UnknownHostException nameless) {
            return "java-" + suffix;
        }
    }
}
