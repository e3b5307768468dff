import java.util.ArrayList;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;

/** Passes the numbers below a limit through a small queue, and prints their count and sum. */
public class Pipeline {
    private static final int PAIRS = 4;
    private static long count;
    private static long sum;

    private static synchronized void add(long number) {
        count++;
        sum += number;
    }

    public static void main(String[] arguments) throws Exception {
        int items = Integer.parseInt(arguments[0]);
        var queue = new ArrayBlockingQueue<long[]>(16);
        var tasks = new ArrayList<Callable<Void>>();
        for (int pair = 0; pair < PAIRS; pair++) {
            int first = pair;
            tasks.add(() -> {
                for (int number = first; number < items; number += PAIRS) {
                    // Large enough that the collector often stops every thread.
                    var item = new long[512];
                    item[0] = number;
                    queue.put(item);
                }
                return null;
            });
            tasks.add(() -> {
                for (int number = first; number < items; number += PAIRS) {
                    add(queue.take()[0]);
                }
                return null;
            });
        }
        var pool = Executors.newFixedThreadPool(tasks.size());
        for (var outcome : pool.invokeAll(tasks)) {
            outcome.get();
        }
        pool.shutdown();
        System.out.println(count + " " + sum);
    }
}
