using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Streams;

namespace FlowGuard.Feeds;

/// <summary>An input on this machine: a folder, a port or an interface. One thread calls all of its members.</summary>
internal interface ILocalInput : IDisposable
{
    /// <summary>The kind of input. It names checkpoints and their sections, so it never changes.</summary>
    string Name { get; }

    /// <summary>Such as "folder /var/log/zeek".</summary>
    string Description { get; }

    FeedTiming Timing { get; }

    /// <summary>Whether it tells the exporter monitor of each device. Otherwise the input as a whole is watched.</summary>
    bool KnowsExporters { get; }

    /// <summary>Whether all that it held has been taken. Only a folder has an end.</summary>
    bool IsAtEnd => false;

    /// <inheritdoc cref="IStreamSource.Lag"/>
    long Lag => 0;

    /// <inheritdoc cref="IStreamSource.Position"/>
    long Position { get; }

    /// <summary>Begins to receive, and sets the signal whenever flows arrive.</summary>
    void Start(ManualResetEventSlim arrived)
    {
    }

    /// <summary>Looks for flows, and says whether event time should wait for some.</summary>
    /// <exception cref="InputException">The input has failed for good.</exception>
    bool Poll(CancellationToken stop);

    /// <summary>The next flows, valid until the next call; none where there are none yet.</summary>
    ReadOnlySpan<Flow> Take();

    /// <summary>Stops receiving, and says whether flows remain that would be lost unless they are taken now.</summary>
    bool Stop() => false;

    void Save(BinaryWriter writer);

    void Load(BinaryReader reader);

    /// <inheritdoc cref="IStreamSource.SaveSections"/>
    void SaveSections(BinaryWriter writer)
    {
    }

    void LoadSections(Sections sections)
    {
    }

    void Read(List<Reading> readings);
}
