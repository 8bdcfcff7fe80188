using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The first hour of an engine that had no model. The network has taught nothing yet, and whatever goes on from the start will be
/// learned as normal, so this hour is judged by the library alone.
/// </summary>
internal sealed class Opening : IArchived
{
    public const long Length = EventTime.Hour;

    private readonly HyperLogLog _initiators = new();
    private bool _isSkipped, _isOver;

    public bool IsOn => !_isSkipped && !_isOver;

    /// <summary>About how many hosts have begun connections. Each has its chance of a false alarm.</summary>
    public double Initiators => Math.Max(1, _initiators.Estimate);

    /// <summary>Any thread may ask, since an opening is skipped before the engine runs.</summary>
    public bool IsOnAt(long age) => !_isSkipped && age < Length;

    public void Advance(long age) => _isOver = age >= Length;

    public void Observe(ReadOnlySpan<Connection> connections)
    {
        foreach (ref readonly Connection connection in IsOn ? connections : [])
            _initiators.Add(connection.Source);
    }

    public void Skip() => _isSkipped = true;

    public void Transfer(Archive archive)
    {
        archive.Value(ref _isSkipped);
        archive.Value(ref _isOver);
        _initiators.Transfer(archive);
    }
}

/// <summary>The trees that score a conversation with no context, and the lines from their log-odds to its score.</summary>
/// <param name="Forest">The trees.</param>
/// <param name="Flows">Gives minus the logarithm of the share of clean hosts that reach the trees' log-odds in an hour.</param>
/// <param name="Named">The same for the log-odds with what names add, where the input tells of a conversation's names.</param>
internal sealed record OpeningModel(Forest Forest, RarityLine Flows, RarityLine Named)
{
    /// <summary>Whether an input can be had from a conversation alone.</summary>
    public static bool Knows(Input input) => input is Input.LikelihoodRatio or (>= Input.IsTcp and <= Input.SentOverReceived);
}
