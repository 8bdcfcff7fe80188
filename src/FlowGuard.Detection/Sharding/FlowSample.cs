using System.Numerics;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Sharding;

/// <summary>A step's flows for the tests of the whole network: all of them where they are few, and else two samples.</summary>
/// <param name="Count">How many flows the step had.</param>
/// <param name="Stride">A power of two.</param>
/// <param name="Uniform">One flow in <paramref name="Stride"/>, for the traffic's mix.</param>
/// <param name="BySize">Flows with the number that each stands for, for the totals. Empty where the stride is 1.</param>
internal sealed record FlowSample(
    int Count, int Stride, IReadOnlyList<Flow> Uniform, IReadOnlyList<(Flow Flow, float Weight)> BySize)
{
    private const int UniformLimit = 512;

    // A flow with this fraction of any total is always kept, and the others in proportion to their size.
    private const double AlwaysKept = 1.0 / 128;

    public IEnumerable<(Flow Flow, float Weight)> Weighted => Stride > 1 ? BySize : Uniform.Select(flow => (flow, 1f));

    /// <summary>Samples the flows whose initiator is of a part. The step's start seeds the choice.</summary>
    public static FlowSample Of(ReadOnlySpan<Flow> flows, HostPart part, long start)
    {
        List<int> own = [];
        for (int place = 0; place < flows.Length; place++)
        {
            if (part.Has(flows[place].Source))
                own.Add(place);
        }

        int stride = (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(1, (own.Count + UniformLimit - 1) / UniformLimit));
        double phase = (double)(Fingerprint.Of((ulong)start, (ulong)part.Index, 0) >> 11) / (1L << 53);
        List<Flow> uniform = new((own.Count / stride) + 1);
        for (int i = (int)(phase * stride); i < own.Count; i += stride)
            uniform.Add(flows[own[i]]);
        return new FlowSample(own.Count, stride, uniform, stride > 1 ? SampleBySize(flows, own, phase) : []);
    }

    /// <summary>Saves this sample, or returns the saved one.</summary>
    public FlowSample Pass(Archive archive) => new(
        archive.Pass(Count),
        archive.Pass(Stride),
        archive.PassList(Uniform, archive.Pass),
        archive.PassList(BySize, kept => (archive.Pass(kept.Flow), archive.Pass(kept.Weight))));

    // Systematic sampling with probability proportional to size. Weights of 1 / probability make every total unbiased.
    private static List<(Flow, float)> SampleBySize(ReadOnlySpan<Flow> flows, List<int> own, double phase)
    {
        Amount total = default;
        foreach (int place in own)
            total += Amount.Of(flows[place]);
        List<(Flow, float)> kept = [];
        foreach (int place in own)
        {
            Amount amount = Amount.Of(flows[place]);
            double share = Math.Max(
                Math.Max(Share(amount.Flows, total.Flows), Share(amount.Unanswered, total.Unanswered)),
                Math.Max(Share(amount.Packets, total.Packets), Share(amount.Bytes, total.Bytes)));
            double probability = Math.Min(1, share / AlwaysKept);
            if ((phase += probability) < 1)
                continue;
            phase--;
            kept.Add((flows[place], (float)(1 / probability)));
        }

        return kept;

        static double Share(double amount, double all) => amount > 0 ? amount / all : 0;
    }
}
