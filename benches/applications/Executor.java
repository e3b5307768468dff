import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** Hands numbers to a pool, one for each of its threads at a time, and prints the answers' sum. */
public final class Executor {
    private static final int THREADS = 2;

    public static void main(String[] arguments) throws Exception {
        if (arguments.length != 2 || !arguments[0].equals("submit")) {
            throw new IllegalArgumentException("usage: Executor submit ITEMS");
        }
        final long items = Long.parseLong(arguments[1]);
        final ExecutorService pool = Executors.newFixedThreadPool(THREADS);
        long sum = 0;
        for (long number = 0; number < items; number += THREADS) {
            final long first = number;
            final long second = number + 1 < items ? number + 1 : 0;
            final Future<Long> one = pool.submit(() -> first);
            final Future<Long> other = pool.submit(() -> second);
            sum += one.get() + other.get();
        }
        pool.shutdown();
        System.out.println(sum);
    }
}
