using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;
using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Fitting.Models;

/// <summary>Fits the types of connection by k-means.</summary>
internal static class AlphabetFit
{
    /// <summary>
    /// All the folds share the alphabet, so it comes from the networks that have no fold, where there are any. A shape counts
    /// by the root of its share of a network's flows, so that a rare region gets a centre too.
    /// </summary>
    public static ShapeAlphabet Of(List<Network> networks, int seed)
    {
        const int PointsOfAll = 100;
        List<Network> used = networks.FindAll(network => network is { Fold: null, HasBytes: true });
        List<float> points = [];
        Span<float> point = stackalloc float[Shape.Dimensions];
        foreach (Network network in used.Count > 0 ? used : networks)
        {
            foreach ((Shape shape, int count) in network.Flows.CountBy(ShapeOf).Where(each => !each.Key.IsUnanswered))
            {
                shape.Locate(point);
                for (int i = 0; i < PointsOfAll * Math.Sqrt((double)count / network.Flows.Length); i++)
                    points.AddRange(point);
            }
        }

        return points.Count > 0
            ? new ShapeAlphabet(KMeans.Fit([.. points], Shape.Dimensions, ShapeAlphabet.Size - 1, seed))
            : throw new InputException("no connection of the cases was answered, so there is nothing to fit");
    }

    // The engine sees a long flow a minute at a time.
    private static Shape ShapeOf(Flow flow)
    {
        long minutes = 1 + (flow.Duration / LongFlowSplitter.Piece);
        return Shape.Of(flow with { Bytes = flow.Bytes / minutes, ReplyBytes = flow.ReplyBytes / minutes, Packets = 0 },
            flow.Result());
    }
}
