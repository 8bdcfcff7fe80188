using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Scoring;

/// <summary>What a conversation was scored by, from which its alert is worded.</summary>
internal sealed class StreamEvidence : IArchived
{
    public Inputs Inputs;
    public StreamTotals Totals;

    /// <summary>The start and the end of the latest connection or minute, and the usual pause between bursts.</summary>
    public long LastSeen, End, Pause;

    public bool KeepsBeat;

    /// <summary>Those that its score has weighed.</summary>
    public NameFacts Facts;

    /// <summary>The usual bytes that a connection sends on the service; 0 where that is not known.</summary>
    public float UsualSent;

    public static StreamEvidence Of(
        SymbolStream stream, in Inputs inputs, in Connection latest, NameFacts facts, float usualSent) =>
        new()
        {
            Inputs = inputs,
            Totals = stream.Totals,
            LastSeen = stream.LastSeen,
            End = Math.Max(stream.LastSeen, latest.Flow.Start + latest.Flow.Duration),
            Pause = stream.Pause,
            KeepsBeat = stream.KeepsBeat,
            Facts = facts,
            UsualSent = usualSent,
        };

    public void Transfer(Archive archive)
    {
        // Inputs that a later release adds are zero in a state of this one.
        archive.Values(((Span<float>)Inputs)[..archive.Pass(Inputs.Count)]);
        Totals.Transfer(archive);
        archive.Value(ref LastSeen);
        archive.Value(ref End);
        archive.Value(ref Pause);
        archive.Value(ref KeepsBeat);
        archive.Value(ref Facts);
        archive.Value(ref UsualSent);
    }
}
