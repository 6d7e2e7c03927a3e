import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.jgrapht.Graph;
import org.jgrapht.alg.spanning.GreedyMultiplicativeSpanner;
import org.jgrapht.graph.DefaultWeightedEdge;
import org.jgrapht.graph.SimpleWeightedGraph;

/**
 * Times JGraphT's greedy spanner. Takes a CSV of src, dst and weight with a header, and k. Prints
 * the least time in seconds, and then the numbers of the rows that were kept.
 */
public class Greedy {
    private static final double WARM_UP_SECONDS = 2;
    private static final double PATIENCE_SECONDS = 8;
    private static final int MOST_RUNS = 7;

    static class Link extends DefaultWeightedEdge {
        final int row;

        Link(int row) {
            this.row = row;
        }
    }

    public static void main(String[] arguments) throws Exception {
        Graph<Integer, Link> graph = read(Path.of(arguments[0]));
        int k = Integer.parseInt(arguments[1]);
        for (long start = System.nanoTime(); secondsSince(start) < WARM_UP_SECONDS; ) {
            spanner(graph, k);
        }
        Set<Link> kept = Set.of();
        double least = Double.POSITIVE_INFINITY;
        long first = System.nanoTime();
        for (int run = 0; run < MOST_RUNS && secondsSince(first) < PATIENCE_SECONDS; run++) {
            long start = System.nanoTime();
            kept = spanner(graph, k);
            least = Math.min(least, secondsSince(start));
        }
        System.out.println(least);
        kept.forEach(link -> System.out.println(link.row));
    }

    private static Set<Link> spanner(Graph<Integer, Link> graph, int k) {
        return new GreedyMultiplicativeSpanner<>(graph, k).getSpanner();
    }

    private static Graph<Integer, Link> read(Path file) throws Exception {
        Graph<Integer, Link> graph = new SimpleWeightedGraph<>(null, null);
        List<String> lines = Files.readAllLines(file);
        for (int row = 0; row + 1 < lines.size(); row++) {
            String[] cells = lines.get(row + 1).split(",");
            Integer src = Integer.valueOf(cells[0]), dst = Integer.valueOf(cells[1]);
            Link link = new Link(row);
            graph.addVertex(src);
            graph.addVertex(dst);
            graph.addEdge(src, dst, link);
            graph.setEdgeWeight(link, Double.parseDouble(cells[2]));
        }
        return graph;
    }

    private static double secondsSince(long start) {
        return (System.nanoTime() - start) / 1e9;
    }
}
