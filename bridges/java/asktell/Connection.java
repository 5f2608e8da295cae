package asktell;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonNull;
import com.google.gson.JsonParseException;
import com.google.gson.JsonPrimitive;
import com.google.gson.JsonSerializer;
import com.google.gson.ToNumberPolicy;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.zeromq.ZMQ;

/** A REQ socket that repeats a request until it is answered. For one thread at a time. */
final class Connection implements AutoCloseable {
    record Refusal(String code, String message) {}

    record Reply(boolean ok, Refusal error, String state, String store, double lease,
            List<Issued> trials, Trial best) {}

    record Issued(long id, Map<String, Object> params, String fingerprint) {}

    private static final int MESSAGE_BYTES = 64 << 20;
    private static final ZMQ.Context CONTEXT = ZMQ.context(1);
    private static final JsonSerializer<Number> FINITE = (number, type, context) ->
            Double.isFinite(number.doubleValue()) ? new JsonPrimitive(number) : JsonNull.INSTANCE;
    private static final Gson JSON = new GsonBuilder()
            .setObjectToNumberStrategy(ToNumberPolicy.LONG_OR_DOUBLE)
            .registerTypeAdapter(Double.class, FINITE)
            .registerTypeAdapter(Float.class, FINITE)
            .registerTypeAdapter(double.class, FINITE)
            .registerTypeAdapter(float.class, FINITE)
            .serializeNulls()
            .disableHtmlEscaping()
            .create();

    private final String endpoint;
    private ZMQ.Socket socket;

    Connection(String endpoint) {
        this.endpoint = endpoint;
    }

    /** The reply, or an exception after {@code patience} seconds or an interrupt. */
    Reply request(Map<String, Object> message, double patience) {
        byte[] frame = encode(message);
        double began = now(), deadline = began + patience, allowed = 4;
        for (boolean warned = false; now() < deadline; ) {
            Reply reply = attempt(frame, Math.min(now() + allowed, deadline));
            if (reply != null && reply.ok) return reply;
            if (reply != null && !"unavailable".equals(reply.error.code)) {
                throw new AsktellException(reply.error.code, reply.error.message);
            }
            if (!warned && now() > began + 15) {
                warned = true;
                System.err.printf("asktell: %s: %s; still trying.%n",
                        endpoint, reply == null ? "no answer" : reply.error.message);
            }
            if (reply == null) allowed = Math.min(2 * allowed, 64);
            else LockSupport.parkNanos(500_000_000);
        }
        throw new AsktellException("no_answer", "no answer from " + endpoint + ". Either no server "
                + "is running there, or a firewall is in the way, or it needs a key, which the Java "
                + "client cannot use");
    }

    @Override
    public void close() {
        boolean interrupted = interrupted(); // JeroMQ clears the flag when it sends or closes
        if (socket != null) socket.close();
        socket = null;
        if (interrupted) Thread.currentThread().interrupt();
    }

    private Reply attempt(byte[] frame, double ends) {
        byte[] answer = null;
        try {
            if (socket == null && !interrupted()) dial();
            boolean sent = !interrupted() && socket.send(frame, 0);
            while (sent && answer == null && now() < ends && !interrupted()) {
                answer = socket.recv(0);
            }
        } catch (RuntimeException error) {
            if (!interrupted()) throw error;
        } finally {
            if (answer == null) close(); // a REQ socket that has had no reply cannot send again
        }
        if (answer == null && interrupted()) {
            throw new AsktellException("closed", "the thread was interrupted");
        }
        return answer == null ? null : decode(answer);
    }

    private void dial() {
        socket = CONTEXT.socket(ZMQ.REQ);
        socket.setLinger(0);
        socket.setSendTimeOut(100);
        socket.setReceiveTimeOut(100);
        try {
            socket.connect(endpoint);
        } catch (RuntimeException error) {
            throw new AsktellException("endpoint", "cannot connect to " + endpoint + " ("
                    + error.getMessage() + "); write it like tcp://127.0.0.1:5555");
        }
    }

    private static byte[] encode(Map<String, Object> message) {
        byte[] frame;
        try {
            frame = JSON.toJson(message).getBytes(UTF_8);
        } catch (JsonParseException | IllegalArgumentException error) {
            throw new AsktellException("bad_message", "it cannot be written as JSON: " + error);
        }
        if (frame.length > MESSAGE_BYTES) { // which the server would drop without a word
            throw new AsktellException("too_large", "a message is limited to 64 MiB; report less");
        }
        return frame;
    }

    private Reply decode(byte[] answer) {
        try {
            Reply reply = JSON.fromJson(new String(answer, UTF_8), Reply.class);
            if (reply != null && (reply.ok || reply.error != null)) return reply;
        } catch (JsonParseException error) {
            // It is reported below, like any other reply that is not ours.
        }
        throw new AsktellException("endpoint", endpoint + " is not an asktell server");
    }

    private static boolean interrupted() {
        return Thread.currentThread().isInterrupted();
    }

    private static double now() {
        return System.nanoTime() / 1e9;
    }
}
